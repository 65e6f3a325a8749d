_target_: ctfexp.metrics.wer.wer
label: WER (%, ${.model})
higher_is_better: false
model: tiny.en # A name on Hugging Face or of faster-whisper, or a folder; or a list of those.
