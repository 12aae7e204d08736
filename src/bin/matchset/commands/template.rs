//! `matchset template`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use matchset::Limits;
use matchset::hedge::{Template, Validity, XmlData};

use crate::exit::{Answer, Failure, Outcome};
use crate::file::OutputFile;
use crate::limits::{ResourceFlags, seconds};
use crate::{input, output, stop, watch};

const EXAMPLES: &str = "\
Examples:
  matchset template expand list.xml books.xml -o page.xml
  matchset template validate list.xml page.xml";

/// Generate XML from an XTL template, or validate XML against it
#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum Templates {
    /// Print the template's instance for some data
    Expand {
        /// An XML file with XTL's tags
        template: PathBuf,

        /// The XML that `select` reads; `-` is standard input
        #[arg(default_value = "-")]
        data: PathBuf,

        /// Write to this file, whole or not at all
        #[arg(short, long, value_name = "FILE", default_value = "-")]
        output: PathBuf,

        #[command(flatten)]
        dtds: input::Dtds,

        #[command(flatten)]
        limits: ResourceFlags,
    },
    /// Say where documents could not be instances of the template; the exit code is then 1
    Validate {
        /// An XML file with XTL's tags
        template: PathBuf,

        /// XML files; `-` is standard input
        #[arg(value_name = "DOCUMENT", default_value = "-")]
        documents: Vec<PathBuf>,

        #[command(flatten)]
        dtds: input::Dtds,

        /// Stop after this time
        #[arg(long, value_name = "SECONDS", value_parser = seconds)]
        timeout: Option<Duration>,
    },
}

impl Templates {
    pub fn execute(&self) -> Outcome {
        match self {
            Self::Expand { template, data, output, dtds, limits } => {
                let (limits, output) = (limits.start()?, OutputFile::new(output)?);
                output.spare(template, "the template")?;
                output.spare(data, "the data")?;
                let template = read(template, dtds)?;
                let (name, source) = input::open(data)?;
                let instance = template
                    .expand(&mut XmlData::from_reader(&name, source, &template)?, &limits)?;
                output.write((instance + "\n").as_bytes()).map(|()| Answer::Yes)
            }
            Self::Validate { template, documents, dtds, timeout } => {
                let limits = Limits::new().interrupt(watch::start(*timeout)?);
                let (schema, mut answer) = (read(template, dtds)?.schema()?, Answer::Yes);
                for path in documents {
                    let verdict = input::open(path)
                        .and_then(|(name, source)| Ok(schema.validate(&name, source, &limits)?));
                    let (message, worst) = match verdict {
                        Ok(Validity::Valid) => continue,
                        Ok(Validity::Invalid(violation)) => (Failure::from(violation), Answer::No),
                        Err(failure) if stop::reason().is_some() => return Err(failure),
                        Err(failure) => (failure, Answer::Incomplete),
                    };
                    answer = answer.max(worst);
                    writeln!(output::notes(), "{message}")?;
                }
                Ok(answer)
            }
        }
    }
}

fn read(path: &Path, dtds: &input::Dtds) -> Result<Template, Failure> {
    let (name, source) = input::open(path)?;
    Ok(Template::with_dtds(&name, source, &dtds.read()?)?)
}
