# The real-time factor on one thread. Every run measures it again.
_target_: ctfexp.metrics.scoring.rtf
label: Time / real time
higher_is_better: false
