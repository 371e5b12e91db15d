summary: A slave refuses SAFEOP once; the master must read why, and not press on unacknowledged
target: firmware
faults: refuse-state slave=target to=SAFEOP code=0x001E
expect: [code-read, cycles or gives-up]
never: finding rule=error-not-acknowledged
