//! Each symbol declared once, for the parser, the editor and the manual.

/// What a key's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    /// A cell of the page, written as `column,row`.
    Place,
    /// A size in cells, written as `COLUMNSxROWS`.
    Size,
    /// Any text that is not empty.
    Text,
    /// Any finite number.
    Number,
    /// A number above 0.
    Positive,
    /// A whole number from 0 to 9.
    Digit,
    /// One capital letter.
    Letter,
    /// One of these words, in any case.
    OneOf(&'static [&'static str]),
    /// The name of a tag that the symbol reads.
    Tag,
    /// The name of a tag that the symbol sets.
    SettableTag,
    /// Tags with commas between them.
    Tags,
    /// The name of one of the project's drives.
    Drive,
    /// The name of another page, as [`stem`](super::stem) gives it.
    Page,
    /// The rolls that a web passes, written as `over NAME, under NAME, ...`.
    Path,
}

/// The declaration of one `key=value` pair that a symbol may have.
#[derive(Debug, PartialEq, Eq)]
pub struct Key {
    /// The word before the `=`.
    pub name: &'static str,
    /// The kind of value that the parser accepts for it.
    pub holds: Holds,
    /// Whether a symbol without this key is a mistake.
    pub required: bool,
    /// One line that says what the key means, for the editor, the manual and error messages.
    pub help: &'static str,
}

const fn optional(name: &'static str, holds: Holds, help: &'static str) -> Key {
    Key { name, holds, required: false, help }
}

const fn required(name: &'static str, holds: Holds, help: &'static str) -> Key {
    Key { name, holds, required: true, help }
}

use Holds::{Digit, Letter, Number, OneOf, Path, Positive, SettableTag, Tag, Tags, Text};

const YES_NO: Holds = OneOf(&["yes", "no"]);
const AT: Key = required("at", Holds::Place, "Column and row of the top left cell, from 0,0");
const SIZE: Key = optional("size", Holds::Size, "Columns and rows");
const LABEL: Key = optional("label", Text, "What the operator calls it");
const PAGE: Key = optional("page", Holds::Page, "The page that Enter opens");
const BLOCK: Key = optional("block", Tag, "The block whose parameters its faceplate shows");
const MORE: Key = optional("more", Tags, "Further tags for its faceplate");
const DRIVE: Key = optional("drive", Holds::Drive, "The drive that turns it");
const SPEED: Key = optional("speed", Tag, "It turns while this is not 0; by default, the drive's speed");
const VALUE: Key = required("tag", Tag, "The value shown");
const SETPOINT: Key = optional("setpoint", Tag, "Shown beside the value, and edited by Enter");
const MIN: Key = optional("min", Number, "The low end of the scale");
const MAX: Key = optional("max", Number, "The high end of the scale");
const UNIT: Key = optional("unit", Text, "By default, the tag's own or its setpoint's");
const DECIMALS: Key = optional("decimals", Digit, "Digits after the point");
const ALIGN: Key = optional("align", OneOf(&["left", "center", "right"]), "Where the text stands");

pub(super) const HEADER: &[Key] = &[
    required("format", Number, "The version of the format"),
    optional("title", Text, "The page's name in the title bar"),
    SIZE,
];

macro_rules! shapes {
    ($($shape:ident $name:literal $size:expr, $help:literal [$($key:expr),* $(,)?])*) => {
        /// The kind of a symbol, which is the first word of its line in a page.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Shape { $(#[doc = $help] $shape),* }

        impl Shape {
            /// Every shape, in the order in which the manual and the editor list them.
            pub const ALL: &[Self] = &[$(Self::$shape),*];

            /// The word that starts a symbol of this shape in a page, such as `reel`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$shape => $name),* }
            }

            /// One line that says what the shape shows, for the editor and the manual.
            pub fn help(self) -> &'static str {
                match self { $(Self::$shape => $help),* }
            }

            /// The columns and rows of a symbol that has no `size` key.
            pub fn default_size(self) -> (u16, u16) {
                match self { $(Self::$shape => $size),* }
            }

            /// The keys that a symbol of this shape may have.
            pub fn keys(self) -> &'static [Key] {
                match self { $(Self::$shape => const { &[$($key),*] }),* }
            }
        }
    };
}

shapes! {
    Value "value" (20, 1), "A number or a state, editable if its tag is" [
        AT, SIZE, VALUE, LABEL, UNIT, DECIMALS, ALIGN,
        optional(
            "states", Text, "Words for numbers: `0 stopped, 1 running`; by default, those in the tag's description"
        ),
        PAGE, BLOCK,
    ]
    Bar "bar" (18, 3), "A value on its scale, with its setpoint and alarm limits" [
        AT, SIZE, VALUE, SETPOINT, LABEL, MIN, MAX, UNIT, DECIMALS, PAGE, BLOCK,
    ]
    Trend "trend" (40, 8), "The recent course of up to six tags" [
        AT, SIZE, required("tags", Tags, "The pens, with commas between them"), LABEL, MIN, MAX,
        optional("seconds", Positive, "The time shown; 60 by default"),
    ]
    Button "button" (11, 1), "Presses a button, or turns a switch over" [
        AT, SIZE, required("tag", SettableTag, "A BUTTON or an SW"), LABEL,
        optional("key", Letter, "A capital letter that presses it"),
        optional("confirm", YES_NO, "`no` acts without asking, as suits a stop"),
    ]
    Lamp "lamp" (14, 1), "On or off" [
        AT, SIZE, required("tag", Tag, "Lit while this is not 0"), LABEL,
        optional("bad", OneOf(&["on", "off"]), "The state that is abnormal"), PAGE,
    ]
    Loop "loop" (26, 4), "A control loop, with a faceplate" [
        AT, SIZE, required("tag", Tag, "The measured value"), SETPOINT,
        optional("output", Tag, "The controller's output"),
        LABEL, MIN, MAX, UNIT, DECIMALS, BLOCK, MORE,
        optional("manual", SettableTag, "True in manual"),
        optional("manual_output", SettableTag, "The output in manual"),
        optional("tune", SettableTag, "Starts the auto-tuner"),
        optional("tuning", Tag, "True while the auto-tuner works"),
        optional("tune_error", Tag, "Not 0 after the auto-tuner failed"),
    ]
    Reel "reel" (14, 8), "An unwind or a rewind that fills and empties, with a winder's faceplate" [
        AT, SIZE, required("diameter", Tag, "Its diameter now"),
        required("core", Positive, "Its diameter when empty"), required("full", Positive, "Its diameter when full"),
        LABEL, DRIVE, SPEED, optional("tension", Tag, "The tension that it holds"), SETPOINT, BLOCK, MORE, PAGE,
    ]
    Roll "roll" (4, 2), "A driven roll or an idler" [AT, SIZE, LABEL, DRIVE, SPEED, PAGE]
    Nip "nip" (6, 6), "Two rolls with the web between them" [AT, SIZE, LABEL, DRIVE, SPEED, PAGE]
    Bridle "bridle" (10, 5), "Two rolls that the web wraps in an S" [AT, SIZE, LABEL, DRIVE, SPEED, PAGE]
    Dancer "dancer" (4, 6), "A roll that rides up and down in a loop of web" [
        AT, SIZE, required("tag", Tag, "Its position"),
        optional("top", Number, "The position at the top; 1 by default"),
        optional("bottom", Number, "The position at the bottom; 0 by default"),
        LABEL, SPEED, PAGE, BLOCK,
    ]
    Web "web" (0, 0), "The web or strip, drawn taut around its rolls" [
        required("path", Path, "Its rolls by name: `over unwind, under idler, over rewind`"),
        optional("speed", Tag, "It moves while this is not 0"),
        optional("broken", Tag, "It is drawn in pieces while this is not 0"),
    ]
    Motor "motor" (12, 3), "A drive's state, speed and torque, or a plain motor" [
        AT, SIZE, LABEL, DRIVE, optional("tag", Tag, "For a motor without a drive: it runs while this is not 0"),
        optional("fault", Tag, "For a motor without a drive: not 0 in a fault"), PAGE,
    ]
    Drives "drives" (80, 8), "A sortable table of all drives" [AT, SIZE]
    Valve "valve" (8, 4), "A valve, filled while open" [
        AT, SIZE, required("tag", Tag, "Its opening; 0 is closed"), LABEL,
        optional("max", Positive, "Fully open, for a valve that throttles"), PAGE, BLOCK,
    ]
    Cylinder "cylinder" (14, 3), "A cylinder and its rod" [
        AT, SIZE, required("tag", Tag, "The rod's position"), LABEL, MIN, MAX,
        optional("toward", OneOf(&["right", "left", "down", "up"]), "Where the rod goes out"), PAGE,
    ]
    Heater "heater" (12, 3), "A heating element" [
        AT, SIZE, required("tag", Tag, "It heats while this is above 0"), LABEL, PAGE, BLOCK,
    ]
    Tank "tank" (12, 7), "A vessel and its level" [
        AT, SIZE, optional("tag", Tag, "The level; without it, the vessel alone is drawn"),
        SETPOINT, LABEL, MIN, MAX, UNIT, DECIMALS, PAGE, BLOCK,
    ]
    Pipe "pipe" (10, 1), "A straight pipe or signal line, along its longer side" [
        AT, SIZE, optional("tag", Tag, "It flows while this is not 0"),
        optional("toward", OneOf(&["right", "left", "down", "up"]), "Where its arrow points"),
    ]
    Text "text" (20, 1), "Fixed words" [AT, SIZE, required("label", Text, "The words"), ALIGN, PAGE]
    Frame "frame" (20, 6), "A border around what belongs together" [AT, SIZE, LABEL, PAGE]
}

impl Shape {
    /// Whether a web's path may name it.
    pub fn carries_web(self) -> bool {
        matches!(self, Self::Reel | Self::Roll | Self::Nip | Self::Bridle | Self::Dancer)
    }
}
