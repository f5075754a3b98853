//! `tautline motor`
//!
//! A nameplate fixes a motor's torque, flux and current fairly well. Its resistances and inductances come from the
//! proportions that are usual for its size, and may be out by a third.

use std::f64::consts::{SQRT_2, TAU};
use std::io::{self, Write};

use anyhow::{Result, bail, ensure};
use clap::{Args, ValueEnum};

/// Print a motor file that is estimated from a nameplate
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Motor {
    #[arg(value_name = "TYPE", ignore_case = true)]
    kind: Kind,
    /// Rated power at the shaft
    #[arg(long)]
    kw: f64,
    /// Rated speed [default: 1500, or for induction that of four poles, less a usual slip]
    #[arg(long)]
    rpm: Option<f64>,
    /// Rated voltage: rms between lines, or the armature's, or for bldc the link's [default: 400, 370 for pmsm, 540 for bldc]
    #[arg(long)]
    volts: Option<f64>,
    /// Rated current, rms [default: from the power and a usual efficiency]
    #[arg(long)]
    amps: Option<f64>,
    /// Rated frequency of an induction motor
    #[arg(long, default_value_t = 50.0)]
    hz: f64,
    /// Pole pairs [default: for induction from the speed, 3 for pmsm, 2 for bldc]
    #[arg(long)]
    pole_pairs: Option<u32>,
    /// Rated torque in N m [default: from the power and the speed]
    #[arg(long)]
    torque: Option<f64>,
    /// The rotor's inertia in kg m2 [default: from the torque]
    #[arg(long)]
    inertia: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    Induction,
    Pmsm,
    Dc,
    Bldc,
}

/// A key, its value and its unit.
type Line = (&'static str, f64, &'static str);

/// What all types are estimated from, in SI units.
struct Rating {
    volts: f64,
    speed: f64,
    torque: f64,
    /// The losses at rated load, in W.
    loss: f64,
}

struct Estimate {
    base_speed: f64,
    /// The highest speed, as a multiple of the base speed.
    speed_range: f64,
    amps: f64,
    circuit: Vec<Line>,
}

impl Motor {
    pub fn run(self) -> Result<()> {
        let rating = self.rating()?;
        let (name, estimate) = match self.kind {
            Kind::Induction => ("induction", self.induction(&rating)?),
            Kind::Pmsm => ("pmsm", self.pmsm(&rating)),
            Kind::Dc => ("dc", self.dc(&rating)?),
            Kind::Bldc => ("bldc", self.bldc(&rating)),
        };
        let ratings = [
            ("kw", self.kw, ""),
            ("rated_torque", rating.torque, "N m"),
            ("rated_speed", estimate.base_speed, "rad/s"),
            ("max_speed", estimate.base_speed * estimate.speed_range, "rad/s"),
            ("rated_current", estimate.amps, "A rms"),
            ("j", self.inertia.unwrap_or(0.015 * (rating.torque / 14.6).powf(1.15)), "kg m2"),
        ];
        let mut out = io::stdout().lock();
        let rpm = rating.speed * 60.0 / TAU;
        writeln!(out, "# An estimate from a nameplate of {} kW, {} V and {rpm:.0} rpm.", self.kw, rating.volts)?;
        writeln!(out, "# Put in the maker's data, or measured values, before it runs a real motor.")?;
        writeln!(out, "format = 1\ntype = \"{name}\"")?;
        for (key, value, unit) in ratings.into_iter().chain(estimate.circuit) {
            let line = format!("{key} = {}", format!("{value:.4e}").parse::<f64>()?);
            writeln!(out, "{}", if unit.is_empty() { line } else { format!("{line:<29} # {unit}") })?;
        }
        eprintln!("This is an estimate. Save it under the project's motors/, and check it against the maker's data.");
        Ok(())
    }

    fn rating(&self) -> Result<Rating> {
        let ranges = [
            ("kw", Some(self.kw), 0.01, 1e4),
            ("rpm", self.rpm, 10.0, 1e5),
            ("volts", self.volts, 5.0, 15e3),
            ("amps", self.amps, 0.01, 2e4),
            ("hz", Some(self.hz), 1.0, 2e3),
            ("pole-pairs", self.pole_pairs.map(f64::from), 1.0, 100.0),
            ("torque", self.torque, 0.001, 1e7),
            ("inertia", self.inertia, 1e-7, 1e6),
        ];
        for (name, value, least, most) in ranges {
            ensure!(
                value.is_none_or(|value| (least..=most).contains(&value)),
                "--{name} must be from {least} to {most}"
            );
        }
        let (volts, rpm) = match self.kind {
            Kind::Induction => {
                let slip = (0.05 * self.kw.powf(-0.33)).min(0.15);
                (400.0, 60.0 * self.hz / f64::from(self.pole_pairs.unwrap_or(2)) * (1.0 - slip))
            }
            Kind::Pmsm => (370.0, 1500.0),
            Kind::Dc => (400.0, 1500.0),
            Kind::Bldc => (540.0, 1500.0),
        };
        let power = self.kw * 1e3;
        let speed = self.rpm.unwrap_or(rpm) * TAU / 60.0;
        let torque = self.torque.unwrap_or(power / speed);
        if (torque * speed / power - 1.0).abs() > 0.1 {
            bail!("{torque} N m is not {} kW at that speed; check --torque and --rpm", self.kw);
        }
        // These losses give an efficiency of 86 % at 2.2 kW, and of 96 % at 315 kW.
        let loss = 0.2 * self.kw.powf(-0.28) * power;
        Ok(Rating { volts: self.volts.unwrap_or(volts), speed, torque, loss })
    }

    /// The rated current: that of `--amps`, or else `usual`. It must be above `least`, the current of a motor without
    /// losses.
    fn amps(&self, usual: f64, least: f64) -> Result<f64> {
        let amps = self.amps.unwrap_or(usual);
        ensure!(amps > least, "{amps} A cannot give {} kW at that voltage: it takes over {least:.3} A", self.kw);
        Ok(amps)
    }

    fn induction(&self, &Rating { volts, speed, torque, loss }: &Rating) -> Result<Estimate> {
        let frequency = TAU * self.hz;
        let pole_pairs = self.pole_pairs.map_or((frequency / speed * 1.0001).floor().max(1.0), f64::from);
        let slip = frequency - pole_pairs * speed;
        if !(1e-3..0.25).contains(&(slip / frequency)) {
            let rpm = 60.0 * self.hz / pole_pairs;
            bail!("an induction motor turns a little slower than its field, here {rpm:.0} rpm; check --rpm and --hz");
        }
        let active = (torque * speed + loss) / (3f64.sqrt() * volts);
        let power_factor = 0.9 - 0.13 * self.kw.powf(-0.25);
        let amps = self.amps(active / power_factor, torque * speed / (3f64.sqrt() * volts))?;
        let (u, i) = (volts * (2.0f64 / 3.0).sqrt(), amps * SQRT_2);

        // The parameters are estimated for the inverse-Gamma circuit, and then converted to the T circuit.
        let rs = 0.55 * loss / (3.0 * amps * amps);
        let leakage = 0.15 * u / i / frequency;
        let flux = 0.94 * (u - rs * active * SQRT_2) / frequency;
        let iq = torque / (1.5 * pole_pairs * flux);
        let id = (i * i - iq * iq).max(0.0625 * i * i).sqrt();
        let main = flux / id;
        let rotor = slip * flux / iq;
        let whole = main + leakage;
        let lm = (main * whole).sqrt();
        let circuit = vec![
            ("pole_pairs", pole_pairs, ""),
            ("rs", rs, "ohm"),
            ("rr", rotor * whole / main, "ohm"),
            ("lls", whole - lm, "H"),
            ("llr", whole - lm, "H"),
            ("lm", lm, "H"),
            ("magnetising_current", id / SQRT_2, "A rms"),
        ];
        Ok(Estimate { base_speed: frequency / pole_pairs, speed_range: 2.0, amps, circuit })
    }

    fn pmsm(&self, &Rating { volts, speed, torque, loss }: &Rating) -> Estimate {
        let pole_pairs = f64::from(self.pole_pairs.unwrap_or(3));
        let u = volts * (2.0f64 / 3.0).sqrt();
        let frequency = pole_pairs * speed;
        let psi = 0.85 * u / frequency;
        let amps = self.amps.unwrap_or(1.05 * torque / (1.5 * pole_pairs * psi) / SQRT_2);
        let henries = u / (amps * SQRT_2) / frequency;
        let circuit = vec![
            ("pole_pairs", pole_pairs, ""),
            ("rs", 0.55 * loss / (3.0 * amps * amps), "ohm"),
            ("ld", 0.34 * henries, "H"),
            ("lq", 0.48 * henries, "H"),
            ("psi", psi, "V s"),
        ];
        Estimate { base_speed: speed, speed_range: 1.5, amps, circuit }
    }

    fn dc(&self, &Rating { volts, speed, torque, loss }: &Rating) -> Result<Estimate> {
        let amps = self.amps((torque * speed + 0.6 * loss) / volts, torque * speed / volts)?;
        let kphi = torque / amps;
        // The field is given three quarters of the armature's voltage, which leaves the DC link a reserve to change the
        // field quickly.
        let (field_volts, field_watts) = (0.75 * volts, 0.25 * loss);
        let rf = field_volts * field_volts / field_watts;
        let circuit = vec![
            ("ra", (volts - kphi * speed) / amps, "ohm"),
            ("la", 0.6e-3 * volts / amps, "H, with a smoothing choke"),
            ("kphi", kphi, "V s"),
            ("rf", rf, "ohm"),
            ("lf", rf * 0.1 * self.kw.powf(0.4), "H"),
            ("rated_field", field_volts / rf, "A"),
        ];
        Ok(Estimate { base_speed: speed, speed_range: 2.3, amps, circuit })
    }

    fn bldc(&self, &Rating { volts, speed, torque, loss }: &Rating) -> Estimate {
        // Two phases in series make 70 % of the link's voltage, and each conducts for two thirds of the time.
        let ke = 0.35 * volts / speed;
        let flat = torque / (2.0 * ke);
        let pole_pairs = f64::from(self.pole_pairs.unwrap_or(2));
        let circuit = vec![
            ("pole_pairs", pole_pairs, ""),
            ("rs", 0.55 * loss / (2.0 * flat * flat), "ohm"),
            ("ls", 0.19 * ke / flat / pole_pairs, "H"),
            ("ke", ke, "V s"),
        ];
        let amps = self.amps.unwrap_or(1.05 * flat * (2.0f64 / 3.0).sqrt());
        Estimate { base_speed: speed, speed_range: 1.2, amps, circuit }
    }
}
