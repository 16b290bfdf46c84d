pub fn run(_: Option<std::path::PathBuf>, _: crate::formats::ReadOptions) -> Result<(), String> {
    Ok(())
}
