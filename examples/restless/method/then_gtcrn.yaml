_target_: then_gtcrn.then_gtcrn
label: WPE-MWF, then GTCRN
reference: early64
weights: gtcrn
