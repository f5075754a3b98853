//! Logging, through `tracing`. The scan thread never logs.

/// Logs at one of `tracing`'s levels. A program that has set no subscriber gets the line on its standard error.
macro_rules! log {
    ($level:ident, $($message:tt)+) => {
        if tracing::dispatcher::get_default(|current| current.is::<tracing::subscriber::NoSubscriber>()) {
            let prefix = if tracing::Level::$level == tracing::Level::WARN { "warning: " } else { "" };
            eprintln!("{prefix}{}", format_args!($($message)+));
        } else {
            tracing::event!(tracing::Level::$level, $($message)+);
        }
    };
}

pub(crate) use log;
