summary: Two cyclic frames are lost in OP
given: cycles count=20
faults: lose-frame on=cyclic count=2
expect: cycles within=5s
never: leaves-op
