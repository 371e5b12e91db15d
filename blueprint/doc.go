// Package blueprint is the one description of a device and of a segment. YAML files, EEPROM images and every
// importer yield it, and slaves are built from it.
//
// A [Device] starts as what its source states: an identity, some objects, some PDOs. [Device.Derive] adds
// the rest (SyncManagers, FMMUs, the communication objects, a chip that is large enough) and makes the
// EEPROM image and the dictionary's schema from the same facts, so that the two cannot disagree.
// From then on it does not change, and identical slaves share it.
//
// A [Segment] lists slaves in position order, each with the port that it hangs on.
// A [Loader] reads both from files, and [MarshalDevice] and [Segment.Files] write them.
package blueprint
