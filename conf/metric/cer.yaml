_target_: ctfexp.metrics.wer.cer
label: CER (%, ${.model})
higher_is_better: false
model: tiny.en # A name on Hugging Face or of faster-whisper, or a folder; or a list of those.
