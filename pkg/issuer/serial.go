package issuer

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
)

const (
	defaultSerialBytes = 8
	// RFC 5280 §4.1.2.2 allows 20 octets, of which the sign takes one bit.
	maxSerialBytes = 20
	maxSerialBits  = 8*maxSerialBytes - 1
)

// Serial chooses serial numbers. Set at most one field.
type Serial struct {
	// RandomBytes is the size of a random serial, from 1 to 20. The default is 8.
	RandomBytes int
	// Value is a fixed serial. An issuer must never use one twice; seeing to
	// that is the caller's job.
	Value *big.Int
}

func (p *profile) setSerial(s Serial) error {
	switch {
	case s.Value != nil && s.RandomBytes != 0:
		return errors.New("serial: value and randomBytes are both set; keep one of the two")
	case s.Value != nil:
		if s.Value.Sign() <= 0 || s.Value.BitLen() > maxSerialBits {
			return fmt.Errorf("serial.value: %x is out of range; use a positive number of at most %d bits", s.Value, maxSerialBits)
		}
		p.Serial, p.SerialBytes = new(big.Int).Set(s.Value), 0
	case s.RandomBytes < 0 || s.RandomBytes > maxSerialBytes:
		return fmt.Errorf("serial.randomBytes: %d is out of range; use 1 to %d", s.RandomBytes, maxSerialBytes)
	case s.RandomBytes == defaultSerialBytes:
		p.Serial, p.SerialBytes = nil, 0 // Spelling out the default leaves the digest as it was.
	case s.RandomBytes != 0:
		p.Serial, p.SerialBytes = nil, s.RandomBytes
	}
	return nil
}

func (p *profile) newSerial() *big.Int {
	if p.Serial != nil {
		return p.Serial
	}
	size := p.SerialBytes
	if size == 0 {
		size = defaultSerialBytes
	}
	serial := new(big.Int)
	random := make([]byte, size)
	for serial.Sign() == 0 {
		rand.Read(random)
		serial.SetBytes(random)
		serial.SetBit(serial, maxSerialBits, 0)
	}
	return serial
}
