//! The macros that declare blocks.

/// Declares a block's ports and parameters, for a state type that then implements [`Block`](crate::block::Block).
///
/// ```text
/// block! {
///     /// What it does, as the manual will say it.
///     NAME for State {
///         inputs { pv; track = 0; | feedforward = 0; applied = none; }
///         outputs { out; | limited; }
///         params { tau: Real, "s" where >= 0; | hi: Option<Signal>; rule: Rule = "pid"; }
///     }
/// }
/// ```
///
/// What follows a `|` is reached by name only. Any item may carry a doc comment. A parameter's type is one that
/// implements [`Param`](crate::block::Param); after it come its default, its unit and its bounds, each if it has any.
#[macro_export]
macro_rules! block {
    (
        $(#[doc = $doc:literal])*
        $name:ident for $state:ty {
            inputs {
                $($(#[doc = $i_doc:literal])* $i:ident $(= $i_default:expr)?;)*
                $(| $($(#[doc = $ni_doc:literal])* $ni:ident = $ni_default:expr;)*)?
            }
            outputs {
                $($(#[doc = $o_doc:literal])* $o:ident;)*
                $(| $($(#[doc = $no_doc:literal])* $no:ident;)*)?
            }
            params {
                $($(#[doc = $p_doc:literal])* $p:ident: $p_type:ty $(= $p_default:literal)? $(, $p_unit:literal)?
                    $(where $($p_op:tt $p_limit:literal),+)?;)*
                $(| $($(#[doc = $np_doc:literal])* $np:ident: $np_type:ty $(= $np_default:literal)?
                    $(, $np_unit:literal)? $(where $($np_op:tt $np_limit:literal),+)?;)*)?
            }
        }
    ) => {
        const _: () = {
            const INPUTS: &[$crate::block::Port] = &[
                $($crate::block!(@port $i [$($i_doc)*] $($i_default)?),)*
                $($($crate::block!(@port $ni [$($ni_doc)*] $ni_default),)*)?
            ];
            const OUTPUTS: &[$crate::block::Port] = &[
                $($crate::block!(@port $o [$($o_doc)*]),)*
                $($($crate::block!(@port $no [$($no_doc)*]),)*)?
            ];

            #[derive(Clone, Copy)]
            #[allow(dead_code, reason = "some parameters, such as a unit, are for the compiler or the console")]
            pub struct Params {
                $(pub $p: $p_type,)*
                $($(pub $np: $np_type,)*)?
            }

            impl $crate::block::Declared for $state {
                const DECLARATION: &'static $crate::block::Declaration = &$crate::block::Declaration {
                    name: stringify!($name),
                    doc: concat!($($doc, "\n"),*),
                    inputs: INPUTS,
                    positional_inputs: <[&str]>::len(&[$(stringify!($i)),*]),
                    outputs: OUTPUTS,
                    positional_outputs: <[&str]>::len(&[$(stringify!($o)),*]),
                    params: &[
                        $($crate::block!(@param $p: $p_type, [$($p_doc)*] [$($p_default)?] [$($p_unit)?]
                            $($($p_op $p_limit)+)?),)*
                        $($($crate::block!(@param $np: $np_type, [$($np_doc)*] [$($np_default)?] [$($np_unit)?]
                            $($($np_op $np_limit)+)?),)*)?
                    ],
                    positional_params: <[&str]>::len(&[$(stringify!($p)),*]),
                };
                type Inputs = [$crate::Signal; INPUTS.len()];
                type Outputs = [$crate::Signal; OUTPUTS.len()];
                type Params = Params;

                fn params(values: &[$crate::block::Value]) -> Params {
                    let mut _values = values.iter().copied();
                    Params {
                        $($p: $crate::block::Param::read(_values.next().flatten()),)*
                        $($($np: $crate::block::Param::read(_values.next().flatten()),)*)?
                    }
                }
            }
        };
    };
    (@port $name:ident [$($doc:literal)*] $($default:expr)?) => {
        $crate::block::Port {
            name: stringify!($name),
            doc: concat!($($doc),*),
            default: $crate::block!(@text $($default)?),
        }
    };
    (@param $name:ident: $type:ty, [$($doc:literal)*] [$($default:literal)?] [$($unit:literal)?]
        $($op:tt $limit:literal)*) => {
        $crate::block::ParamSpec {
            name: stringify!($name),
            doc: concat!($($doc),*),
            unit: concat!($($unit)?),
            kind: <$type as $crate::block::Param>::KIND,
            optional: <$type as $crate::block::Param>::OPTIONAL,
            default: $crate::block!(@text $($default)?),
            bounds: &[$($crate::block::Bound {
                relation: stringify!($op),
                limit: $limit as f64,
                holds: |value| value $op const { $crate::Real::from_f64($limit as f64) },
            }),*],
        }
    };
    (@text) => { None };
    (@text $value:expr) => { Some(stringify!($value)) };
}

/// Declares a block without state, whose outputs are a function of its inputs and parameters.
///
/// ```text
/// function! {
///     /// k times its input.
///     GAIN for Amplifier {
///         inputs { in; }
///         outputs { out; }
///         params { k: Gain = 1; }
///     }
///     |p, [input], scan| [scan.narrow(p.k * input)]
/// }
/// ```
#[macro_export]
macro_rules! function {
    (
        $(#[doc = $doc:literal])*
        $name:ident for $state:ident { $($declaration:tt)* }
        |$params:pat_param, $inputs:pat_param, $scan:pat_param| $body:expr
    ) => {
        $crate::plain! {
            $(#[doc = $doc])*
            #[derive(Default)]
            pub struct $state {}
        }

        $crate::block! { $(#[doc = $doc])* $name for $state { $($declaration)* } }

        impl $crate::block::Block for $state {
            type Coefficients = Self::Params;

            fn prepare(params: Self::Params, _: $crate::block::Setup) -> Result<Self::Params, $crate::block::Refusal> {
                Ok(params)
            }

            #[inline]
            fn step(
                &mut self,
                $params: &Self::Params,
                $inputs: Self::Inputs,
                $scan: &mut $crate::block::Scan,
            ) -> Self::Outputs {
                $body
            }
        }
    };
}

/// Declares a parameter type that is one of a few words: `choice! { pub enum Rule { P = "p", Pi = "pi" } }`.
/// As a tag, it reads as its index in the list, from 0.
#[macro_export]
macro_rules! choice {
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $first:ident = $first_word:literal $(, $variant:ident = $word:literal)* $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $vis enum $name {
            #[doc = concat!("The word `", $first_word, "`.")]
            $first,
            $(#[doc = concat!("The word `", $word, "`.")] $variant,)*
        }

        impl $crate::block::Param for $name {
            const KIND: $crate::block::ParamKind = $crate::block::ParamKind::Choice(&[$first_word $(, $word)*]);

            fn read(value: $crate::block::Value) -> Self {
                let index = <u32 as $crate::block::Param>::read(value) as usize;
                [Self::$first $(, Self::$variant)*].get(index).copied().unwrap_or(Self::$first)
            }
        }
    };
}
