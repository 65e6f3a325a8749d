"""Enhancement of real recordings: untidy, of any length, in an unknown room.

read     source.py   a `Source` gives blocks, screened for silence, clicks and offsets
listen   listen.py   a `Heard` says which channel hears whom, and when
plan     plan.py     a `RecordingPlan` says what will be done to which channel
treat    treat.py    a `Treatment` carries the plan out, block by block
write    jobs.py     an `Output` is a sound file, a video, or a file for each segment

enhance.py joins the steps and tells the user of the plan. The words for channels are these:

group    channels that share sound, so that their offsets in time are known
lead     a channel with speech that the other leads lack; the output is made from the leads
helper   a channel that is enhanced together with a lead
team     a lead, and after it its helpers
idle     a channel that hears nobody speak
"""
