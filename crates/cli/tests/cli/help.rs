use crate::sandbox::Sandbox;

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let (help, script) = (sandbox.run("--help", 0).0, sandbox.run("completions bash", 0).0);
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.len() > 15 && script.contains("--max-delay"));
    for command in commands {
        assert!(
            sandbox.run(&format!("{command} --help"), 0).0.contains(&format!("carryforge {command} "))
                && script.contains(command)
        );
        assert!(sandbox.run(&format!("{command} --help"), 0).0.contains("Example"), "{command}");
    }
}
