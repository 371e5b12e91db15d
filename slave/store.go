package slave

import "github.com/ecat-slave/ecat-slave/statedir"

// store is what a slave remembers without power.
type store struct{ *statedir.Store }

func (s *Slave) lasting() *statedir.Store {
	if s.store.Store == nil {
		s.store.Store = new(statedir.Store)
	}
	return s.store.Store
}

// openStore returns the image to boot with.
func (s *Slave) openStore() (eeprom []byte, err error) { return s.bp.EEPROM(), nil }

// storeEEPROM runs after each write of the EEPROM, which the chip itself keeps across a power cycle.
func (s *Slave) storeEEPROM([]byte) {}

func (s *Slave) parameters() *statedir.Item { return s.lasting().Parameters() }
