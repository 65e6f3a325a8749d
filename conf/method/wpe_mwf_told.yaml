# WPE-MWF told who speaks when: the yardstick for the places that it finds by itself.
_target_: ctfexp.methods.wpe_mwf.told_the_turns
label: WPE-MWF, true turns
reference: early64
only_common: true
