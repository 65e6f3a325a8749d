# A small denoising network (Rong et al., 2024), on the first channel. It was trained on the DNS
# challenge's data, which draws on LibriVox as LibriSpeech does.
_target_: ctfexp.methods.guides.gtcrn
label: GTCRN
reference: early64
only_common: true
weights: gtcrn # After `ctfexp fetch gtcrn`; or the path of gtcrn_simple.onnx.
