//! `sinkplan demo`.

use std::path::PathBuf;

use super::output;
use super::results::Results;
use crate::decimal::Decimal;
use crate::error::Result;
use crate::generate::Field;
use crate::plan::summary::Summary;
use crate::simulate::{Policy, Scenario};
use crate::{Options, files, report};

/// Plan, verify, simulate and report on a built-in network
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sinkplan demo -o demo.html")]
pub struct Args {
    /// The report page to write
    #[arg(short, long, value_name = "FILE.html", default_value = "sinkplan-demo.html")]
    output: PathBuf,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        files::check_output(&self.output, &[])?;
        let field = Field {
            sensors: 80,
            side: 180.0,
            sinks: vec![[90.0, 90.0, 0.0]],
            drain: None,
            range: Some(42.0),
            battery: Decimal::new(2, 9),
            spread: 0.0,
        };
        let mut network = field.generate(0)?;
        (network.about.name, network.about.period) = (Some("demo".into()), Some(600.0));
        let options = Options { simple_percent: Some(2.0), ..Options::default() };
        let plan = crate::plan(&network, &options)?;
        crate::verify(&network, &plan)?;

        let scenario = Scenario { ideal: true, settings: options.settings(), ..Scenario::default() };
        let policies = [Policy::Sinkplan, Policy::Fixed, Policy::Greedy, Policy::Single];
        let lives = Results::new(&network, &scenario, plan.upper_bound, &policies, &[0])?;
        files::write(&self.output, report::html(&network, &plan, false)?.as_bytes())?;

        let summary = Summary::new(&network, &plan);
        let text = format!(
            "A made-up mesh with 2 J batteries and a round every 10 minutes, planned with --simple 2.\n\n\
             {summary}verified    exactly: the plan and its bound\n\n{}\nOpen {} in a browser to step through the trees.\n",
            lives.text(),
            self.output.display(),
        );
        output::show(
            self.json,
            &serde_json::json!({"plan": summary, "simulation": lives, "report": self.output.to_string_lossy()}),
            &text,
        )
    }
}
