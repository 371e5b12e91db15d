summary: A cyclic frame comes back twice
given: cycles count=20
faults: double-frame on=cyclic
expect: cycles within=5s
never: leaves-op
