//! Files as deployments have them, and as people save them.

use std::io::Write;

use serde_json::{Value, json};

use crate::scratch::{Scratch, list, root, text};

const POSITIONS: &str = "id,x,y,battery (J)\ngw,0,0,\n007,3,4,2.5\nZoë,-6.5,4,1250.5\n";
const LINKS: &str = "src,dst,pdr\na,gw,0.8\ngw,a,0.5\nb,a,0.85\n";

pub fn imported(content: impl AsRef<[u8]>, flags: &str) -> Value {
    let scratch = Scratch::new();
    scratch.write("f", content).ok(&format!("import f -o n.json {flags}"));
    scratch.parsed("n.json")
}

pub fn link<'a>(network: &'a Value, from: &str, to: &str) -> &'a Value {
    list(&network["links"]).iter().find(|link| link["from"] == from && link["to"] == to).unwrap_or(&Value::Null)
}

fn costs(network: &Value, from: &str, to: &str) -> Value {
    json!([link(network, from, to)["tx"], link(network, from, to)["rx"]])
}

pub fn ids(network: &Value) -> Vec<&str> {
    list(&network["nodes"]).iter().map(|node| text(&node["id"])).collect()
}

fn gzip(content: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn positions_get_the_first_order_radio_within_range() {
    let network = imported(POSITIONS, "--sink gw --range 8");
    assert_eq!(network["nodes"][1], json!({"id": "007", "capacity": 2_500_000_000u64, "x": 3, "y": 4}));
    // 4000 × (50 nJ + 10 pJ × d²), for d² = 25 and 58.25. The two sensors are 9.5 m apart.
    assert_eq!(
        (costs(&network, "007", "gw"), costs(&network, "Zoë", "gw")),
        (json!([201_000, 220_000]), json!([202_330, 220_000]))
    );
    assert_eq!(list(&network["links"]).len(), 2);

    // Past 87.7 m the fourth power takes over: 1000 × (60 nJ + 0.0013 pJ × 10^8) + 5 µJ.
    let far = imported(
        "x,y,z\n60,0,80\n",
        "--sink-at 0,0 --range 100 --packet 125B --electronics 60nJ --drain 5uJ --battery 1mWh --period 5min",
    );
    assert_eq!(
        (costs(&far, "1", "0"), &far["nodes"][1]["capacity"], &far["period_s"]),
        (json!([195_000, 65_000]), &json!(3_600_000_000u64), &json!(300))
    );
}

#[test]
fn a_table_as_people_save_it_gives_the_same_network() {
    for clean in [POSITIONS, LINKS] {
        let (header, rows) = clean.split_once('\n').unwrap();
        let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let quoted: String = clean.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect();
        let texts = [
            format!("\u{feff}{clean}\x1a"),
            clean.replace('\n', "\r\n"),
            clean.replace('\n', "\r"),
            clean.replace(',', "\t"),
            clean.replace(',', " | "),
            clean.replace(" (J)", "_J").replace(',', "   "),
            clean.replace(',', ";").replace('.', ",").replace("1250", "1.250"),
            format!("sep=;\n{}", clean.replace(',', ";")),
            clean.replace(" (J)", "（J）").replace("007", "=\"007\"").replace('-', "\u{2212}"),
            clean.replace("0.85", "85%").replace("2.5\n", "2500 mJ\n"),
            clean.replace('\n', ",,\n\n,,,\n"),
            format!("{}\n{rows}", header.to_uppercase()),
            format!("Field trial 2, north plot\n\n# measured in May\n{clean}Exported by the logger\n"),
            format!("# {clean}"),
            format!("```csv\n{clean}{header}\n```\n"),
            quoted,
        ];
        let legacy = clean.chars().map(|c| c as u8).collect();
        let encoded = [
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            legacy,
            gzip(clean),
        ];
        let expected = imported(clean, "--sink gw");
        for variant in texts.map(String::into_bytes).into_iter().chain(encoded) {
            assert_eq!(imported(&variant, "--sink gw"), expected, "{}", String::from_utf8_lossy(&variant));
        }
    }
}

#[test]
fn positions_come_in_many_shapes() {
    let expected = imported("id,x,y\n1,0.5,2\n2,3,6\n3,9,7\n", "--sink 1");
    let shapes = [
        ("1 0.5 2\n2 3 6\n3 9 7", ""),
        ("0.5\t2\n3\t6\n9\t7\n", ""),
        ("0.5,2,0\n3,6,0\n9,7,0\n", ""),
        ("Knoten;Y [cm];X [cm]\n1;200;50\n2;600;300\n3;700;900\n", ""),
        ("name,node_id,pos_x,pos_y\nu,1,0.5,2\nv,2,3,6\nw,3,9,7\n", ""),
        ("a,b,c,d\n2,u,0.5,1\n6,v,3,2\n7,w,9,3\n", "--columns y,_,x,id"),
        (
            r#"[{"id": 1, "x": "0.5", "y": 2}, {"y": 6, "X": 3, "id": "2"}, {"id": 3, "x": 9, "y": "7", "tags": ["a"]}]"#,
            "",
        ),
        (r#"{"items": [{"uid": 1, "x": 0.5, "y": 2}, {"uid": 2, "x": 3, "y": 6}, {"uid": 3, "x": 9, "y": 7}]}"#, ""),
        ("{\"x\": 0.5, \"y\": 2}\n{\"x\": 3, \"y\": 6}\n{\"x\": 9, \"y\": 7}\n", ""),
    ];
    for (content, flags) in shapes {
        assert_eq!(imported(content, &format!("--sink 1 {flags}")), expected, "{content}");
    }
    let pointed = imported("1.0,0.5,2\n2.0,3,6\n3.0,9,7\n", "--sink 1.0");
    assert_eq!((ids(&pointed), &pointed["nodes"][1]["x"]), (vec!["1.0", "2.0", "3.0"], &json!(3)));
}

#[test]
fn degrees_become_metres() {
    // At 45°, a thousandth of a degree is 111.132 m of latitude and 78.847 m of longitude.
    let network =
        imported("mac,lat,lon\n00-12-4b,45,5\n00-12-4c,45.001,5.001\n", "--sink-at 45,4.999 --mains 00-12-4c");
    let near = |value: &Value, metres: f64| (value.as_f64().unwrap() - metres).abs() < 0.005;
    assert!(
        near(&network["nodes"][2]["x"], 78.846)
            && near(&network["nodes"][2]["y"], 111.132)
            && near(&network["nodes"][0]["x"], -78.847)
    );
    assert_eq!((ids(&network), network["nodes"][2].get("capacity")), (vec!["0", "00-12-4b", "00-12-4c"], None));
}

#[test]
fn lossy_links_cost_their_expected_attempts_and_acknowledgements() {
    // 117 bytes of frame and 17 of acknowledgement, at 32 µs and 3 V, over 1 / (0.8 × 0.5) attempts.
    let cc2420 = imported(LINKS, "--sink gw --retries 255");
    assert_eq!(
        costs(&cc2420, "a", "gw"),
        json!([240 * (117 * 174 + 17 * 188) / 10, 24 * (117 * 1880 + 8 * 17 * 174) / 10 + 1])
    );
    assert_eq!(
        (&link(&cc2420, "a", "gw")["ack_pdr"], &link(&cc2420, "b", "a")["ack_pdr"]),
        (&json!(0.5), &json!(0.85))
    );
    // Two frames: 234 and 34 bytes.
    let nordic = imported("a b 1\n", "--sink b --radio nrf52840 --packet 200B");
    assert_eq!(link(&nordic, "a", "b")["tx"], 96 * (234 * 640 + 34 * 653) / 100 + 1);
}

#[test]
fn a_link_table_with_costs_keeps_them_exactly() {
    let network = imported("1 0 40.5 30\n2 1 7 3\n2 0 90 30\n2 2 1 1\n", "--sink 0 --energy-unit uJ --battery 1J");
    assert_eq!((costs(&network, "1", "0"), list(&network["links"]).len()), (json!([40_500, 30_000]), 3));
}

#[test]
fn a_trace_counts_a_missing_row_as_a_failed_measurement() {
    let trace = "{\"location\": \"here\", \"channels\": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n\
        2020-01-01 10:00:00,1,0,11,-70.5,1.0,100\n2020-01-01 10:00:00,1,2,11,-70,1.0,100\n\
        2020-01-01 10:01:00,1,2,12,-70,0.5,100\n2020-01-01 10:02:00,0,1,11,-70,0.8,100\n\
        2020-01-01 10:03:00,2,1,11,-70,1.0,100\n2020-01-01 10:03:00,2,0,11,-90,0.9,100\n";
    let network = imported(gzip(trace), "--sink 0");
    assert_eq!(network, imported(trace, "--sink 0"));
    assert_eq!((&link(&network, "1", "0")["pdr"], &link(&network, "1", "2")["pdr"]), (&json!(0.5), &json!(0.75)));
    // Node 2 never heard node 0, so it would never hear an acknowledgement.
    assert!(link(&network, "2", "0").is_null());
}

#[test]
fn both_cooja_styles_use_their_own_range_and_ignore_plugins() {
    let motes = |position: fn(u32) -> String| {
        let mote = |id: u32| {
            format!(
                "<mote><interface_config>Position {}</interface_config><interface_config>MoteID <id>{id}</id></interface_config></mote>",
                position(30 * id)
            )
        };
        (1..=3).map(mote).collect::<String>()
    };
    let simulation = |motes: String, success: f64| {
        let medium = format!(
            "<radiomedium>UDGM <transmitting_range>50.0</transmitting_range><success_ratio_rx>{success}</success_ratio_rx></radiomedium>"
        );
        format!(
            "<?xml version=\"1.0\"?>\n<simconf><simulation>{medium}{motes}</simulation><plugin><mote>0</mote><z>3</z></plugin></simconf>"
        )
    };
    let older = motes(|x| format!("<x>{x}</x><y>1.0</y><z>0.0</z>"));
    let newer = format!("<motetype>{}</motetype>", motes(|x| format!("<pos x=\"{x}\" y=\"1\" />")));
    let network = imported(simulation(older.clone(), 1.0), "");
    assert_eq!(network, imported(simulation(newer, 1.0), ""));
    assert_eq!(
        (ids(&network), list(&network["links"]).len(), costs(&network, "3", "2")),
        (vec!["1", "2", "3"], 3, json!([236_000, 220_000]))
    );
    let lossy = link(&imported(simulation(older, 0.5), ""), "2", "1")["pdr"].as_f64().unwrap();
    assert!((lossy - (1.0 - 0.36 * 0.5)).abs() < 1e-12);
}

#[test]
fn unreachable_sensors_come_with_what_would_connect_them() {
    let scratch = Scratch::new();
    scratch.write("p.csv", "id,x,y\ns,0,0\na,5,0\nb,17.5,0\nc,24,0\n").write("l.txt", "a s 0.9\nb a 0.2\nc a 0\n");
    scratch.says(
        2,
        "plan p.csv --sink s --range 6",
        &["2 sensors", "\"b\", \"c\"", "--range 12.5 would", "--drop-unreachable"],
    );
    assert_eq!(scratch.json("plan p.csv --sink s --range 12.5")["sensors"], 3);
    assert_eq!(scratch.json("plan p.csv --sink s --range 6 --drop-unreachable")["sensors"], 1);
    scratch.says(2, "plan l.txt --sink s", &["--min-pdr 0.04 would connect \"b\"", "no floor would connect \"c\""]);
    scratch.ok("import l.txt --sink s --min-pdr 0.04 --drop-unreachable --positions p.csv -o n.json");
    assert_eq!(scratch.parsed("n.json")["nodes"][2]["x"], 17.5);
}

#[test]
fn what_is_read_or_assumed_is_said() {
    let scratch = Scratch::new();
    scratch.write("f", "Title\nfrom;to;pdr;rssi\na;s;0,9;-70\na;a;1;0\nb;a;;\nb;s;0,5;-80\n");
    let said = [
        "columns: from, to, pdr",
        "not used: \"rssi\"",
        "above the data: line 1",
        "decimal comma",
        "without a value: line 5",
        "to itself: line 4",
        "CC2420",
        "default 2500mAh@3V",
    ];
    scratch.says(0, "plan f --sink s", &said);
    scratch.write("f", b"id,x,y,battery\ns,0,0,1\n\xc6,1,1,2\n").says(
        0,
        "import f --sink s",
        &["Windows-1252", "read as joules"],
    );
    assert_eq!(ids(&imported(b"id,x,y\ns,0,0\n\xc6,1,1\n", "--sink s --encoding windows-1251")), ["s", "Ж"]);
}

#[test]
fn what_is_ambiguous_or_broken_names_the_cause_and_the_mend() {
    let cases: [(&[u8], &[&str]); 16] = [
        (b"{}\nsrc,dst,pdr\n1,,0.5\n", &["no row names both"]),
        (b"5 1 2\n9 4 3\n2 7 1\n", &["ids or x", "--columns"]),
        (b"1 2 0.5\n2 3 0.9\n", &["links or positions", "--columns"]),
        (b"1,7.5\n2,3\n3,4\n", &["counts up like ids"]),
        (b"a 45.1841 5.7530\nb 45.1843 5.7536\n", &["degrees or metres", "--columns id,lat,lon"]),
        (b"id,x,y\n1,\"1,234\",2\n", &["line 2", "--decimal"]),
        (b"id;x;y\n1;1,5;2\n2;2.5;1\n", &["line 2", "line 3", "one mark"]),
        (b"id,x,y\n1,1,5,2\n", &["line 2", "4 cells"]),
        (b"id,x,y\n1,1,2\n2,abc,3\n", &["line 3", "x \"abc\""]),
        (b"id,x,y\n1,1,2\n2,3\n", &["line 3", "y has no value"]),
        (b"id,x,y\n1,1,2\n1,3,4\n", &["line 3", "given twice"]),
        (b"id,x,y,battery_mAh\n1,1,2,2500\n", &["line 2", "voltage", "--energy-unit"]),
        (b"from,to,pdr\n2,1,85\n", &["line 2", "percent"]),
        (b"foo,bar,baz\n1,2,3\n", &["line 1", "--columns"]),
        (b"id,x,y\nZo\xc3\xab,1,2\n\xff,3,4\n", &["line 3", "--encoding"]),
        (b"PK\x03\x04", &["CSV"]),
    ];
    let scratch = Scratch::new();
    for (content, parts) in cases {
        scratch.write("f", content).says(2, "import f --sink 1", &[&["error: f: "], parts].concat());
    }
    scratch.write("f", POSITIONS).says(2, "import f", &["--sink \"gw\"", "--sink-at"]);
    scratch.says(2, "import f --sink 7", &["its ids are \"gw\", \"007\""]);
}

#[test]
fn the_fuzzers_seeds_are_files_that_plan() {
    for (name, sensors) in [
        ("positions.csv", 2),
        ("places.json", 1),
        ("measured.txt", 2),
        ("costs.csv", 2),
        ("trace.k7", 1),
        ("simulation.csc", 1),
    ] {
        let network = imported(std::fs::read(root().join("tests/samples").join(name)).unwrap(), "--sink 1");
        assert_eq!(ids(&network).len(), 1 + sensors, "{name}");
    }
}
