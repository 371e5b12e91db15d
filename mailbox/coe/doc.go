// Package coe serves CANopen over EtherCAT from an object dictionary (IEC 61158-6-12, 5.6): SDO transfers with
// complete access, SDO information, emergencies, PDOs by mailbox, checked PDO mapping, stored parameters and
// the diagnosis history.
//
// A [Server] is a [mailbox.Protocol]. Whatever it refuses, it explains in a finding. [Options] make it behave
// as particular real devices do, and [Server.InjectAbort] and [Server.InjectEmergency] make it fail on cue.
//
// For masters and for reading captures, [ParseSDO] and [SDO.Append] read and write SDOs of both directions, and
// [ParseInfo] reads SDO information. Each deals in the payload of a mailbox message, from the CoE header on.
package coe
