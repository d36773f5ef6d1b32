//! Wildcards, as SDC and lists of cells use them.

/// Whether `name` fits a pattern in which `*` is any text and `?` any one character.
///
/// ```
/// assert!(carryforge_formats::glob("CLK*_X?", "CLKBUF_X1"));
/// ```
pub fn glob(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.as_bytes(), name.as_bytes());
    let (mut in_pattern, mut in_name, mut retry) = (0, 0, None);
    while in_name < name.len() {
        match (pattern.get(in_pattern), retry) {
            (Some(b'*'), _) => (in_pattern, retry) = (in_pattern + 1, Some((in_pattern + 1, in_name))),
            (Some(&byte), _) if byte == b'?' || byte == name[in_name] => {
                (in_pattern, in_name) = (in_pattern + 1, in_name + 1)
            }
            (_, Some((after_star, tried))) => {
                (in_pattern, in_name, retry) = (after_star, tried + 1, Some((after_star, tried + 1)))
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&byte| byte == b'*')
}
