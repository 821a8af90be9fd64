// As adapter.c.
use armdiff::{Adapter, Cycles, Outcome};

fn main() {
    let mischief = std::env::args().nth(1).is_some();
    let bus = std::env::args().any(|word| word == "mischief-bus");
    let adapter = Adapter {
        name: "skip \"all\"",
        lacks: " svc  ^VADD\\w ",
        has: "interrupts lazy-fp stacking-faults mpu",
        shapes: "changing -hot-loop",
        reports: if bus { "accesses cycles" } else { "" },
        runs: if bus { 2 } else { 0 },
        ..Default::default()
    };
    let mut runs = 0;
    armdiff::main(&adapter, |c| {
        c.r[15] = c.end;
        if !mischief {
            return Outcome::Ok;
        }
        runs += 1;
        c.r[1..5].copy_from_slice(&[runs, c.new_code as u32, c.psr, c.banks[2].r[13] + c.system.basepri]);
        match c.r[0] {
            1 => {
                println!("last words");
                std::process::abort()
            }
            2 => std::process::exit(3),
            3 => {
                c.why = "no such \"opcode\"".into();
                return Outcome::Unsupported;
            }
            4 => c.page_at(0x2002_0ffd).unwrap().bytes[0xffd] = 0x5a,
            5 => (c.r[13], c.psr) = (0x1234, c.psr & !0x1f | 0x17),
            6 => panic!("a panic"),
            7 => {
                c.access(armdiff::WRITE | armdiff::LOCKED, 0x1000, 2);
                (c.cycles, c.unknown) = (Cycles::Total(9), "r5 APSR.C".into());
            }
            8 => {
                c.cycles = Cycles::ByType { n: 1, s: 0, i: 3 };
                (0..5000).for_each(|_| c.access(armdiff::READ, 0, 4));
            }
            _ => {}
        }
        Outcome::Ok
    })
}
