package sii

// categoriesEnd returns where an image's end marker is or belongs, and calls visit with each category's data.
func categoriesEnd(image []byte, visit func(kind uint16, data []byte)) int {
	at := min(HeaderSize, len(image))
	for at+4 <= len(image) && le.Uint16(image[at:]) != categoryEnd {
		end := min(at+4+2*int(le.Uint16(image[at+2:])), len(image))
		visit(le.Uint16(image[at:]), image[at+4:end])
		at = end
	}
	return at
}

// AddFlags sets flags in an image's general category, if it has one.
func AddFlags(image []byte, flags Flags) {
	const flagsAt = 11
	categoriesEnd(image, func(kind uint16, data []byte) {
		if kind == categoryGeneral && len(data) > flagsAt {
			data[flagsAt] |= byte(flags)
		}
	})
}

// ClearEnd overwrites an image's end marker, and all behind it, with zeros.
func ClearEnd(image []byte) { clear(image[categoriesEnd(image, func(uint16, []byte) {}):]) }
