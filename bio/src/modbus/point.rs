//! One value in a device's registers or bits.

use std::ops::Range;

/// One of the four address spaces of a Modbus device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    /// Bits that can be read and written.
    Coil,
    /// Bits that can only be read.
    Discrete,
    /// Registers of 16 bits that can only be read.
    Input,
    /// Registers of 16 bits that can be read and written.
    Holding,
}

impl Table {
    /// Each table, with the word that names it in a project.
    pub const WORDS: [(&str, Self); 4] =
        [("coil", Self::Coil), ("discrete", Self::Discrete), ("input", Self::Input), ("holding", Self::Holding)];

    /// Whether each address is one bit, and not a register.
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    /// Whether the protocol has requests that write to it.
    pub fn can_be_written(self) -> bool {
        matches!(self, Self::Coil | Self::Holding)
    }

    /// The most that one request may read, or write (Modbus Application Protocol 1.1b3, sections 6.1 to 6.12).
    pub fn most(self, writing: bool) -> u32 {
        match (self.holds_bits(), writing) {
            (true, false) => 2000,
            (true, true) => 1968,
            (false, false) => 125,
            (false, true) => 123,
        }
    }
}

/// How a number is held in one or two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A coil or a discrete input, or this bit of a register, 0 being the least significant.
    Bit(u8),
    /// An unsigned integer in one register.
    U16,
    /// A two's complement integer in one register.
    I16,
    /// An unsigned integer in two registers.
    U32,
    /// A two's complement integer in two registers.
    I32,
    /// An IEEE 754 single-precision number in two registers.
    F32,
}

impl Format {
    /// Each format, with the word that names it in a project.
    pub const WORDS: [(&str, Self); 6] = [
        ("bit", Self::Bit(0)),
        ("u16", Self::U16),
        ("i16", Self::I16),
        ("u32", Self::U32),
        ("i32", Self::I32),
        ("f32", Self::F32),
    ];
}

/// The order of bytes on the wire, A being the most significant. A 16-bit value is swapped where B comes before A.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    swap_words: bool,
    swap_bytes: bool,
}

impl Order {
    /// The most significant byte first, as the Modbus standard has it.
    pub const ABCD: Self = Self { swap_words: false, swap_bytes: false };
    /// Each order, with the word that names it in a project.
    pub const WORDS: [(&str, Self); 4] = [
        ("abcd", Self::ABCD),
        ("cdab", Self { swap_words: true, swap_bytes: false }),
        ("badc", Self { swap_words: false, swap_bytes: true }),
        ("dcba", Self { swap_words: true, swap_bytes: true }),
    ];

    /// Converts from the wire's order to the most significant word first, or back.
    fn arrange(self, words: &mut [u16]) {
        if self.swap_words {
            words.reverse();
        }
        if self.swap_bytes {
            for word in words {
                *word = word.swap_bytes();
            }
        }
    }
}

/// Where a value is in a device, and how it is encoded. In engineering units it is `raw * scale + offset`. A bit is
/// handled as a word of 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The address space that it is in.
    pub table: Table,
    /// Its first address as on the wire, counted from 0.
    pub address: u16,
    /// How its raw value is held, which decides whether it takes one address or two.
    pub format: Format,
    /// The order of its bytes on the wire.
    pub order: Order,
    /// The engineering units for one raw unit. It must not be 0.
    pub scale: f64,
    /// The value in engineering units where the raw value is 0.
    pub offset: f64,
}

impl Point {
    /// The one or two addresses that it takes.
    pub fn addresses(&self) -> Range<u32> {
        let is_long = matches!(self.format, Format::U32 | Format::I32 | Format::F32);
        self.address.into()..u32::from(self.address) + if is_long { 2 } else { 1 }
    }

    /// Its value, from the words that start at the address `first`. `None` if they do not hold it all, or if it is not
    /// a finite number.
    pub fn decode(&self, first: u32, words: &[u16]) -> Option<f64> {
        let Range { start, end } = self.addresses();
        let mut own = words.get(start.checked_sub(first)? as usize..(end - first) as usize)?.to_vec();
        self.order.arrange(&mut own);
        let bits = own.iter().fold(0, |bits, word| bits << 16 | u32::from(*word));
        let raw: f64 = match self.format {
            Format::Bit(bit) => (bits >> bit & 1).into(),
            Format::U16 | Format::U32 => bits.into(),
            Format::I16 => (bits as i16).into(),
            Format::I32 => (bits as i32).into(),
            // It goes through its shortest decimal, so that the float nearest to 0.1 gives 0.1.
            Format::F32 => f32::from_bits(bits).to_string().parse().ok()?,
        };
        Some(raw * self.scale + self.offset).filter(|value| value.is_finite())
    }

    /// The words for a value, which is rounded and held within what the format can say.
    pub fn encode(&self, value: f64) -> Vec<u16> {
        let raw = (value - self.offset) / self.scale;
        let long = |bits: u32| vec![(bits >> 16) as u16, bits as u16];
        let mut words = match self.format {
            Format::Bit(bit) => vec![u16::from(raw != 0.0) << bit],
            Format::U16 => vec![raw.round() as u16],
            Format::I16 => vec![raw.round() as i16 as u16],
            Format::U32 => long(raw.round() as u32),
            Format::I32 => long(raw.round() as i32 as u32),
            Format::F32 => long((raw as f32).to_bits()),
        };
        self.order.arrange(&mut words);
        words
    }

    /// Adds a value to those of `words` that it falls on, which start at the address `first` and were 0.
    pub fn encode_into(&self, value: f64, first: u32, words: &mut [u16]) {
        for (address, own) in self.addresses().zip(self.encode(value)) {
            if let Some(word) = address.checked_sub(first).and_then(|index| words.get_mut(index as usize)) {
                *word |= own;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINT: Point =
        Point { table: Table::Holding, address: 10, format: Format::F32, order: Order::ABCD, scale: 1.0, offset: 0.0 };

    #[test]
    fn a_float_lies_in_each_of_the_four_orders() {
        // 123456 is 1.88379 * 2^16, which IEEE 754 writes as 47 F1 20 00.
        let wire = [[0x47f1, 0x2000], [0x2000, 0x47f1], [0xf147, 0x0020], [0x0020, 0xf147]];
        for ((_, order), words) in Order::WORDS.into_iter().zip(wire) {
            let point = Point { order, ..POINT };
            assert_eq!((point.encode(123_456.0), point.decode(10, &words)), (words.to_vec(), Some(123_456.0)));
        }
    }

    #[test]
    fn integers_are_scaled_and_saturate_rather_than_wrap() {
        let point = Point { format: Format::I16, scale: 0.5, offset: 100.0, ..POINT };
        assert_eq!(point.decode(9, &[0, 0xfffe]), Some(99.0));
        assert_eq!([point.encode(1e9), point.encode(-1e9)], [[0x7fff], [0x8000]]);
        assert_eq!(Point { format: Format::U32, ..POINT }.encode(-1.0), [0, 0]);
        assert_eq!(Point { format: Format::I32, ..POINT }.decode(10, &[0xffff, 0xff85]), Some(-123.0));
        assert_eq!(Point { format: Format::Bit(3), ..POINT }.decode(10, &[0b1000]), Some(1.0));
    }

    #[test]
    fn half_a_value_or_a_nan_is_no_value() {
        assert_eq!(POINT.decode(10, &[0x7fc0, 0]), None);
        assert_eq!(POINT.decode(10, &[0x47f1]), None);
        assert_eq!(POINT.decode(11, &[0x2000, 0]), None);
    }
}
