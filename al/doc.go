// Package al is a slave's application layer: the EtherCAT state machine and the handler of process data
// (IEC 61158-6-12, 6.4.1).
//
// A [Machine] is firmware. It reaches the chip only through [registers.PDI], as a microcontroller does: it
// reads the master's requests from AL control, checks the SyncManagers and the distributed clock against a
// [Device], answers in AL status, and moves process data between the SyncManagers and a dictionary. Whatever
// it refuses, it explains in a [diag.Finding].
//
// By default it is as forgiving as the firmware that masters are tested against. [Options] make it strict, slow
// or odd, and a [Fault] makes it fail on cue.
//
// A device without firmware has no Machine: its chip answers state requests itself, and a [Terminal] moves its
// process data.
package al
