fn main() -> std::process::ExitCode {
    sojourn::run()
}
