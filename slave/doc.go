// Package slave builds one slave from its blueprint: the chip, the firmware behind it, and the device's model.
//
// Frames go to the [Slave.Chip]. Afterwards [Slave.Step] lets the rest react, and says when it next has
// something to do. There are three builds:
//
//   - With firmware, a state machine and a mailbox reach the chip through its PDI, and a model may work on the
//     dictionary.
//   - With device emulation and a model, the chip answers state requests itself, and process data moves as
//     through a digital I/O interface.
//   - With device emulation alone the slave is passive: it needs no steps for process data, and has no
//     dictionary until someone asks for it.
//
// A slave belongs to one goroutine, as does the [Cache] that it shares with the others of its segment.
package slave
