_target_: my_methods.late_subtraction
label: Late subtraction
reference: early64
floor: 0.2
