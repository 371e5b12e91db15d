// Package od is the object dictionary: a device's typed values, who may read and write them, and how
// they pack into process data (IEC 61158-6-12, 5.6.7). It knows no fieldbus.
//
// A [Schema] describes the objects and never changes, so identical devices share one. A [Dictionary]
// holds one device's values. It has two sides. The master's side, [Entry.Read] and [Entry.Write], obeys
// access rights, sizes and limits, and runs hooks. The device's side, [Entry.Int], [Entry.SetInt] and
// their kin, checks nothing and does not allocate.
package od
