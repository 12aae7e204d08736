//! Whatever a template expands to is valid.
#![no_main]

use matchset::hedge::{Template, Validity, XmlData};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(template) = Template::from_reader("template", bytes) else { return };
    let data = XmlData::from_reader(
        "data",
        &b"<table k='1'><row><id>&lt;</id><!--c--></row><row xmlns='urn:r'/></table>"[..],
        &template,
    );
    if let (Ok(instance), Ok(schema)) = (
        data.and_then(|mut data| template.expand(&mut data, &matchset_fuzz::limits())),
        template.schema(),
    ) {
        let violation =
            schema.validate("instance", instance.as_bytes(), &matchset::Limits::new()).unwrap();
        assert!(matches!(violation, Validity::Valid), "{instance}\n{violation:?}");
    }
});
