//! `tautline completions` and `tautline manual`, which are made from the same declarations as `--help`.

use std::io::{self, Write};

use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;

/// Print the script that completes tautline's commands in a shell
#[derive(Args)]
#[command(after_help = "For this session of bash: source <(tautline completions bash)")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut cli: Command) -> Result<()> {
        // Given standard output itself, the generator would panic at a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "tautline", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}

/// Print the manual page
#[derive(Args)]
#[command(after_help = "To read it: tautline manual | man -l -")]
pub struct Manual {}

impl Manual {
    /// Prints one page for all the commands, each in a section of its own.
    pub fn run(self, cli: Command) -> Result<()> {
        let mut cli = cli.disable_help_subcommand(true);
        let mut out = io::stdout().lock();
        cli.build();
        let page = Man::new(cli.clone());
        page.render_title(&mut out)?;
        page.render_name_section(&mut out)?;
        page.render_synopsis_section(&mut out)?;
        page.render_description_section(&mut out)?;
        for command in cli.get_subcommands() {
            write_command(&mut out, command)?;
        }
        Ok(writeln!(out, ".SH FILES\nThe full manual is in /usr/share/doc/tautline, or in docs/ beside the source.")?)
    }
}

fn write_command(out: &mut impl Write, command: &Command) -> io::Result<()> {
    let page = Man::new(command.clone());
    let mut text = Vec::new();
    page.render_description_section(&mut text)?;
    page.render_synopsis_section(&mut text)?;
    page.render_options_section(&mut text)?;
    writeln!(out, ".SH \"{}\"", command.get_bin_name().unwrap_or(command.get_name()))?;
    for line in String::from_utf8_lossy(&text).lines() {
        writeln!(out, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
    }
    for subcommand in command.get_subcommands() {
        write_command(out, subcommand)?;
    }
    Ok(())
}
