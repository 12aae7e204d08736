//! The flags that bound a command's work.

use std::time::Duration;

use matchset::Limits;

use crate::exit::Failure;
use crate::watch;

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// Stop after N rewrites for one term, those in conditions included
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,

    /// The most memory for terms and stacks, such as 512M or 4G [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,

    /// The most bits in a computed integer [default: 16777216]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(64..))]
    max_int_bits: Option<u32>,

    /// Stop the whole command after this time
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

impl LimitFlags {
    /// Starts the command's clock and background threads, and gives the limits for its engines.
    pub fn start(&self) -> Result<Limits, Failure> {
        Ok(self.sizes().interrupt(watch::start(self.timeout)?))
    }

    /// The limits for a command that goes on after a term has met one.
    pub fn for_each_term(&self) -> Limits {
        self.timeout.into_iter().fold(self.sizes(), Limits::timeout)
    }

    fn sizes(&self) -> Limits {
        let mut limits = Limits::new();
        if let Some(steps) = self.max_steps {
            limits = limits.max_steps(steps);
        }
        if let Some(bytes) = self.max_memory {
            limits = limits.max_memory(bytes);
        }
        if let Some(bits) = self.max_int_bits {
            limits = limits.max_integer_bits(bits as usize);
        }
        limits
    }
}

/// The limits of a command that does not rewrite.
#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct ResourceFlags {
    /// The most memory beside that for the files [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,

    /// Stop after this time
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl ResourceFlags {
    pub fn start(&self) -> Result<Limits, Failure> {
        let ResourceFlags { max_memory, timeout } = *self;
        LimitFlags { max_steps: None, max_memory, max_int_bits: None, timeout }.start()
    }
}

/// A number of bytes. Every unit is a power of 1024, however it is spelt.
pub fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size such as 65536, 64K, 512M or 1.5G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(EXPECTED),
    };
    match number.trim().parse::<f64>() {
        Ok(number) if number >= 0.0 => Ok((number * 1024_f64.powi(power)) as usize),
        _ => Err(EXPECTED),
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.strip_suffix('s').unwrap_or(text).parse().ok();
    let time = number.and_then(|number| Duration::try_from_secs_f64(number).ok());
    time.filter(|time| !time.is_zero())
        .ok_or("expected a positive number of seconds, such as 10 or 0.5")
}
