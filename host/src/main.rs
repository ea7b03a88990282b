//! The `sinkplan` command.

fn main() -> std::process::ExitCode {
    sinkplan::run_command_line()
}
