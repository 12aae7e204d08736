//! `matchset template`

use std::io::Write;
use std::path::{Path, PathBuf};

use matchset::hedge::{Template, XmlData};

use crate::exit::{Answer, Failure, Outcome};
use crate::file::OutputFile;
use crate::limits::ResourceFlags;
use crate::{input, output};

const EXAMPLES: &str = "\
Examples:
  matchset template expand list.xml books.xml -o page.xml
  matchset template validate list.xml page.xml";

/// Generate XML from an XTL template, or validate XML against it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Templates {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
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
        limits: ResourceFlags,
    },
    /// Say where documents could not be instances of the template; the exit code is then 1
    Validate {
        /// An XML file with XTL's tags
        template: PathBuf,

        /// XML files; `-` is standard input
        #[arg(value_name = "DOCUMENT", default_value = "-")]
        documents: Vec<PathBuf>,
    },
}

impl Templates {
    pub fn execute(&self) -> Outcome {
        match &self.action {
            Action::Expand { template, data, output, limits } => {
                let (limits, template, output) =
                    (limits.start()?, read(template)?, OutputFile::new(output)?);
                let (name, source) = input::open(data)?;
                let instance =
                    template.expand(&mut XmlData::read(&name, source, &template)?, &limits)?;
                output.write((instance + "\n").as_bytes()).map(|()| Answer::Yes)
            }
            Action::Validate { template, documents } => {
                let (schema, mut answer) = (read(template)?.schema()?, Answer::Yes);
                for path in documents {
                    let verdict = input::open(path)
                        .and_then(|(name, source)| Ok(schema.validate(&name, source)?));
                    let (message, worst) = match verdict {
                        Ok(None) => continue,
                        Ok(Some(violation)) => (Failure::from(violation), Answer::No),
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

fn read(path: &Path) -> Result<Template, Failure> {
    let (name, source) = input::open(path)?;
    Ok(Template::read(&name, source)?)
}
