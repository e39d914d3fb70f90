package byteorder

import (
	"encoding/binary"
	"testing"
	"unsafe"
)

var field = [4]byte{42, 0, 0, 0}

func TestShifting(t *testing.T) {
	if length := binary.LittleEndian.Uint32(field[:]); length != 42 {
		t.Errorf("expected 42, read %d", length)
	}
}

// This is right only on a little-endian machine.
func TestCopying(t *testing.T) {
	if length := *(*uint32)(unsafe.Pointer(&field)); length != 42 {
		t.Errorf("expected 42, read %d", length)
	}
}
