"""From settings to the list of scenes, before any audio is made."""

from ctfexp.experiments.config.groups import Recorded
from ctfexp.experiments.config.schema import SceneSettings, read_scene_settings
from ctfexp.experiments.config.values import Config
from ctfexp.experiments.scenes._mixtures import add_mixtures
from ctfexp.experiments.scenes._recorded import add_recordings
from ctfexp.experiments.scenes.listing import SceneList

__all__ = ["SceneList", "list_scenes"]


def list_scenes(config: SceneSettings | Config) -> SceneList:
    settings = config if isinstance(config, SceneSettings) else read_scene_settings(config)
    found, source = SceneList(), settings.source
    if isinstance(source, Recorded):
        add_recordings(settings, source, found)
    elif source and settings.speech and settings.noise:
        add_mixtures(settings, source, settings.speech, settings.noise, found)
    return found
