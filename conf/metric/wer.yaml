_target_: ctfexp.metrics.wer.wer
label: WER (%, ${.model})
higher_is_better: false
model: tiny.en # Packaged. Else a faster-whisper folder, or the name of a downloaded model.
