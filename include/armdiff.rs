//! armdiff.rs: lets armdiff test an Arm emulator that is written in Rust. It needs no crate. MIT licence.
//!
//! ```ignore
//! mod armdiff;
//!
//! fn main() {
//!     let adapter = armdiff::Adapter { name: "my-emulator", cpus: "armv4t", ..Default::default() };
//!     armdiff::main(&adapter, |case| {
//!         // Load case.pages, case.r and case.psr. Run while the PC is in case.start..case.end. Store them back.
//!         armdiff::Outcome::Ok
//!     })
//! }
//! ```
//!
//! Then: `armdiff doctor --target cmd:./adapter`. See docs/header.md in armdiff's manual.
#![allow(dead_code)]

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::{Duration, Instant};

pub const PAGE_SIZE: usize = 4096;

/// How a run ended. After an exception, `r[15]` is the instruction that raised it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The PC left the code.
    Ok,
    Undefined,
    Svc,
    Breakpoint,
    MemoryFault,
    AlignmentFault,
    /// This and the next two have no final state. Set `why` to explain one.
    Timeout,
    Crash,
    /// The case is skipped.
    Unsupported,
    /// M profile, with `has`: the run ended by entering an interrupt.
    Interrupt,
}

/// For `Case::access`: a read or a write, and on the ARM7TDMI one of each pair of marks that the emulator knows.
pub const READ: u32 = 0;
pub const WRITE: u32 = 0x100;
pub const SEQUENTIAL: u32 = 0x200;
pub const NONSEQUENTIAL: u32 = 0x400;
pub const LOCKED: u32 = 0x800;
pub const UNLOCKED: u32 = 0x1000;

/// A run's cycles with no wait states: in all, or the ARM7TDMI's by their type.
#[derive(Clone, Copy)]
pub enum Cycles {
    Total(u32),
    ByType { n: u32, s: u32, i: u32 },
}

pub struct Page {
    pub address: u32,
    pub writable: bool,
    pub bytes: [u8; PAGE_SIZE],
}

/// What one mode of the A profile keeps for itself.
#[derive(Clone, Copy, Default)]
pub struct Bank {
    /// As in the CPSR: User, FIQ, IRQ, Supervisor, Abort, Undefined.
    pub mode: u32,
    /// It has `r[first..15]`: from 8 in User and FIQ mode, else from 13.
    pub first: usize,
    pub r: [u32; 15],
    pub spsr: u32,
}

macro_rules! system {
    ($($name:ident)*) => {
        /// The privileged words that stand by themselves, each named as in armdiff's case format.
        #[derive(Clone, Copy, Default)]
        pub struct System { $(pub $name: u32),* }

        fn system_place(name: &str) -> Option<Place> {
            $(if name == stringify!($name) { return Some(Place::Field(|case| &mut case.system.$name)); })*
            None
        }
    };
}

system! {
    vector cpacr
    control msp psp primask basepri faultmask ccr shcsr cfsr shpr1 shpr2 shpr3 event
    icsr aircr iser ispr iabr ipr fpccr fpcar
    msplim psplim nonsecure itns sfsr
    control_ns msp_ns psp_ns msplim_ns psplim_ns primask_ns basepri_ns faultmask_ns ccr_ns
    shcsr_ns cfsr_ns shpr1_ns shpr2_ns shpr3_ns icsr_ns aircr_ns fpccr_ns fpcar_ns
    mmfar mpu_ctrl mmfar_ns mpu_ctrl_ns
    mpu_rbar0 mpu_rbar1 mpu_rbar2 mpu_rbar3 mpu_rbar4 mpu_rbar5 mpu_rbar6 mpu_rbar7
    mpu_rasr0 mpu_rasr1 mpu_rasr2 mpu_rasr3 mpu_rasr4 mpu_rasr5 mpu_rasr6 mpu_rasr7
    mpu_rlar0 mpu_rlar1 mpu_rlar2 mpu_rlar3 mpu_rlar4 mpu_rlar5 mpu_rlar6 mpu_rlar7
    mpu_rbar0_ns mpu_rbar1_ns mpu_rbar2_ns mpu_rbar3_ns mpu_rbar4_ns mpu_rbar5_ns mpu_rbar6_ns mpu_rbar7_ns
    mpu_rlar0_ns mpu_rlar1_ns mpu_rlar2_ns mpu_rlar3_ns mpu_rlar4_ns mpu_rlar5_ns mpu_rlar6_ns mpu_rlar7_ns
}

/// What to run, and the initial state. Leave the final state in its place.
pub struct Case {
    pub cpu: String,
    /// Run while the PC is in `start..end`, or until the first exception.
    pub start: u32,
    pub end: u32,
    /// After this many instructions, return `Outcome::Timeout`.
    pub limit: u32,
    /// Whether it starts in T32, as `psr` also says.
    pub thumb: bool,
    /// The code is not that of the last case: drop cached translations.
    pub new_code: bool,
    /// Else it runs in User mode (M profile: Thread mode), and `banks` and `system` are unused.
    pub privileged: bool,
    /// All the memory that there is, code included, in ascending order.
    pub pages: Vec<Page>,
    /// `r[15]` is the instruction's own address, without a Thumb bit.
    pub r: [u32; 16],
    /// The whole CPSR or xPSR: flags, T, IT, E, and the mode or exception number.
    pub psr: u32,
    pub fpscr: u32,
    /// Sn is `s[n]`; Dn is `s[2n]` below `s[2n + 1]`.
    pub s: [u32; 64],
    pub why: String,
    /// "r1 APSR.C": what the emulator does not know in this case. It is counted, and not compared.
    pub unknown: String,
    /// With "cycles" in `reports`.
    pub cycles: Cycles,
    accesses: Vec<u32>,
    /// The current mode's registers are read back from `r`, not from its bank.
    pub banks: [Bank; 6],
    pub system: System,
    /// The words of the record that repeat others: `cpsr`, `spsr` and `ipsr`.
    mirrors: [u32; 3],
}

impl Case {
    /// With "accesses" in `reports`, call this for each load and store of data, but for no instruction fetch.
    pub fn access(&mut self, flags: u32, address: u32, size: u32) {
        if self.accesses.len() < 2 * MAX_ACCESSES {
            self.accesses.extend([address, flags | size]);
        }
    }

    /// The page that holds an address, or `None` where an access should fault.
    pub fn page_at(&mut self, address: u32) -> Option<&mut Page> {
        self.pages.iter_mut().find(|page| page.address == address & !0xfff)
    }
}

/// What an emulator says of itself. Any of it may be left out. Lists are words with spaces between them.
#[derive(Default)]
pub struct Adapter<'a> {
    pub name: &'a str,
    pub version: &'a str,
    /// "armv7-a armv6": a campaign defaults to the first.
    pub cpus: &'a str,
    /// "0x02000000:256K": code and data then lie in there.
    pub ram: &'a str,
    /// "simd memory-fault privileged": such cases are skipped.
    pub lacks: &'a str,
    /// "interrupts lazy-fp stacking-faults": M profile; without it, such cases are skipped.
    pub has: &'a str,
    /// "FPSCR.IDC cfsr": state that is not compared.
    pub ignore: &'a str,
    /// "changing -hot-loop": shapes of stream to ask for, and to decline.
    pub shapes: &'a str,
    /// For an emulator that has started threads. `ARMDIFF_NO_FORK=1` does the same.
    pub no_fork: bool,
    /// "accesses cycles": what it gives besides the final state.
    pub reports: &'a str,
    /// How often to run each case, for a JIT that interprets code at first.
    pub runs: u32,
}

/// Answers armdiff until it is done, and exits. Start the emulator up first. A panic in `run` is a crash of its case.
pub fn main(adapter: &Adapter, mut run: impl FnMut(&mut Case) -> Outcome) -> ! {
    let result = os::streams().and_then(|(mut input, mut output)| {
        if !greet(adapter, &mut input, &mut output)? {
            return Ok(());
        }
        let forks = !adapter.no_fork && std::env::var_os("ARMDIFF_NO_FORK").map_or(true, |value| value.is_empty());
        os::supervise(adapter.name, forks, &mut output, &mut |io, output, watched| {
            serve(io, &mut input, output, watched, adapter.reports, &mut run)
        })
    });
    if let Err(error) = &result {
        eprintln!("armdiff.rs: {}", error);
    }
    std::process::exit(result.is_err() as i32)
}

// ---- The rest is the implementation. docs/protocol.md describes the messages. ----

const STATE: u32 = 0;
const STATELESS: u32 = 1;
const REPORTS: u32 = 2;
const ACCESSES: u32 = 1;
const CYCLES: u32 = 2;
const UNKNOWN: u32 = 3;
const MAX_ACCESSES: usize = 4096;
const USER_WORDS: usize = 84;
const MESSAGE_BYTES: usize = 1 << 20;
const FLUSH_BYTES: usize = 1 << 16;
const MAX_PAGES: usize = 80;
const MAX_TEXT: usize = 2000;
const LINE: usize = 32;
const FLAGS: u32 = 0xf80f_0000;
const IT: u32 = 0x0600_fc00;
const A_T: u32 = 0x20;
const A_E: u32 = 0x200;
const M_T: u32 = 0x0100_0000;
const MODES: [(&str, u32); 6] =
    [("usr", 0x10), ("fiq", 0x11), ("irq", 0x12), ("svc", 0x13), ("abt", 0x17), ("und", 0x1b)];

/// All that must outlive a crash. The process that runs cases shares it with the one that watches. It starts as zeros.
struct Io {
    /// The number of the case under way, or 0.
    running: AtomicU32,
    cases: u32,
    left: u32,
    next: usize,
    out_size: usize,
    batch: [u8; MESSAGE_BYTES],
    out: [u8; MESSAGE_BYTES],
}

type Serve<'a> = &'a mut dyn FnMut(&mut Io, &mut dyn Write, bool) -> io::Result<()>;

impl Io {
    fn send(&mut self, kind: u32, body: &[u8]) {
        for part in [&(body.len() as u32 + 4).to_le_bytes(), &kind.to_le_bytes(), body] {
            self.out[self.out_size..][..part.len()].copy_from_slice(part);
            self.out_size += part.len();
        }
    }

    fn send_text(&mut self, kind: u32, head: &[u32], text: &str) {
        let mut body = Vec::new();
        put(&mut body, head);
        put_text(&mut body, text);
        self.send(kind, &body);
    }

    fn flush(&mut self, output: &mut dyn Write) -> io::Result<()> {
        output.write_all(&self.out[..std::mem::take(&mut self.out_size)])?;
        output.flush()
    }
}

fn word(bytes: &[u8], n: usize) -> u32 {
    u32::from_le_bytes([bytes[4 * n], bytes[4 * n + 1], bytes[4 * n + 2], bytes[4 * n + 3]])
}

fn put(bytes: &mut Vec<u8>, words: &[u32]) {
    for word in words {
        bytes.extend_from_slice(&word.to_le_bytes());
    }
}

fn put_text(bytes: &mut Vec<u8>, text: &str) {
    let text = &text.as_bytes()[..text.len().min(4 * MAX_TEXT)];
    put(bytes, &[text.len() as u32]);
    bytes.extend(text);
    bytes.resize(padded(bytes.len() as u32), 0);
}

fn padded(size: u32) -> usize {
    (size as usize + 3) & !3
}

/// Where a privileged word of the record goes.
#[derive(Clone, Copy)]
enum Place {
    Field(fn(&mut Case) -> &mut u32),
    Mirror(usize),
    /// A bank, and a register or 15 for its SPSR.
    Banked(usize, usize),
}

impl Place {
    fn named(name: &str) -> Option<Place> {
        let mirror = ["cpsr", "spsr", "ipsr"].iter().position(|&mirror| mirror == name);
        system_place(name).or(mirror.map(Place::Mirror)).or_else(|| {
            let (register, mode) = name.split_once('_')?;
            let n = ["r8", "r9", "r10", "r11", "r12", "sp", "lr", "spsr"].iter().position(|&r| r == register)?;
            Some(Place::Banked(MODES.iter().position(|&(known, _)| known == mode)?, 8 + n))
        })
    }

    fn of(self, case: &mut Case) -> &mut u32 {
        match self {
            Place::Field(field) => field(case),
            Place::Mirror(n) => &mut case.mirrors[n],
            Place::Banked(bank, 15) => &mut case.banks[bank].spsr,
            Place::Banked(bank, n) => &mut case.banks[bank].r[n],
        }
    }
}

/// What the cases of a batch share.
struct Head {
    cpu: String,
    m_profile: bool,
    /// For each privileged word, its name and its place, if this file knows it.
    words: Vec<(String, Option<Place>)>,
}

impl Head {
    fn read(batch: &[u8]) -> Head {
        let text = String::from_utf8_lossy(&batch[16..][..word(batch, 3) as usize]);
        let mut names = text.split(' ');
        Head {
            cpu: names.next().unwrap_or_default().into(),
            m_profile: word(batch, 2) & 2 != 0,
            words: names.map(|name| (name.into(), Place::named(name))).collect(),
        }
    }

    /// The state that answers will have.
    fn reports(&self) -> String {
        let known = self.words.iter().filter(|(_, place)| place.is_some()).map(|(name, _)| name.clone());
        let names: Vec<String> = (0..32).map(|n| format!("d{}", n)).chain(known).collect();
        format!("isa itstate endianstate fpscr memory {}", names.join(" "))
    }
}

/// The page of an address, which is added as zeros if it is new.
fn map(pages: &mut Vec<Page>, address: u32, writable: bool) -> &mut Page {
    let address = address & !0xfff;
    let index = pages.binary_search_by_key(&address, |page| page.address).unwrap_or_else(|index| {
        pages.insert(index, Page { address, writable, bytes: [0; PAGE_SIZE] });
        index
    });
    &mut pages[index]
}

/// Puts bytes in the code's place.
fn lay(pages: &mut Vec<Page>, start: u32, code: impl Iterator<Item = u8>, writable: bool) {
    for (i, byte) in code.enumerate() {
        let address = start + i as u32;
        map(pages, address, writable).bytes[address as usize % PAGE_SIZE] = byte;
    }
}

/// Reads a case, or says why it cannot run. `pages` is only for its room.
fn load(head: &Head, bytes: &[u8], mut pages: Vec<Page>) -> Result<Case, String> {
    let (writable, start, size) = (word(bytes, 1) & 1 != 0, word(bytes, 6), word(bytes, 7));
    let code = bytes[32..][..size as usize].iter().copied();
    let record = &bytes[32 + padded(size)..];
    let width = USER_WORDS + head.words.len();
    pages.clear();
    lay(&mut pages, start, code.clone(), writable);
    map(&mut pages, word(bytes, 3), true).writable = true;
    for line in record[4 * (width + 1)..].chunks(4 + LINE).take(word(record, width) as usize) {
        let address = word(line, 0);
        map(&mut pages, address, true).bytes[address as usize % PAGE_SIZE..][..LINE].copy_from_slice(&line[4..]);
        if pages.len() > MAX_PAGES {
            return Err("the case has more pages of memory than armdiff.rs holds".into());
        }
    }
    lay(&mut pages, start, code, writable);
    let execution = word(record, 17);
    let mut case = Case {
        cpu: head.cpu.clone(),
        start,
        end: start.wrapping_add(size),
        limit: word(bytes, 2),
        thumb: execution & A_T != 0,
        new_code: true,
        privileged: width > USER_WORDS,
        pages,
        r: std::array::from_fn(|n| word(record, n)),
        psr: word(record, 16),
        fpscr: word(record, 19),
        s: std::array::from_fn(|n| word(record, 20 + n)),
        why: String::new(),
        unknown: String::new(),
        cycles: Cycles::Total(0),
        accesses: Vec::new(),
        banks: MODES.map(|(_, mode)| Bank { mode, first: if mode < 0x12 { 8 } else { 13 }, ..Default::default() }),
        system: System::default(),
        mirrors: [MODES[0].1, 0, 0],
    };
    for (i, (name, place)) in head.words.iter().enumerate() {
        let value = word(record, USER_WORDS + i);
        match place {
            Some(place) => *place.of(&mut case) = value,
            None if value == 0 || name == "-" => {}
            None => return Err(format!("the case sets {}, which this armdiff.rs is too old to know", name)),
        }
    }
    let [cpsr, _, ipsr] = case.mirrors;
    case.psr |= if head.m_profile { execution & IT | if case.thumb { M_T } else { 0 } | ipsr } else { execution | cpsr };
    Ok(case)
}

/// Writes the final state's record.
fn save(head: &Head, case: &mut Case, outcome: Outcome, record: &mut Vec<u8>) {
    let psr = case.psr;
    let bank = case.banks.iter().position(|bank| bank.mode == psr & 0x1f).unwrap_or(0);
    for n in 8..15 {
        let owner = if n < case.banks[bank].first { 0 } else { bank };
        case.banks[owner].r[n] = case.r[n];
    }
    case.mirrors = [psr, if bank == 0 { 0 } else { case.banks[bank].spsr }, psr & 0x1ff];
    let set = if head.m_profile { (psr & M_T != 0) as u32 * A_T } else { psr & (A_T | A_E) };
    record.clear();
    put(record, &case.r);
    put(record, &[psr & FLAGS, psr & IT | set, outcome as u32, case.fpscr]);
    put(record, &case.s);
    for (_, place) in &head.words {
        put(record, &[place.map_or(0, |place| *place.of(case))]);
    }
    let count = record.len();
    put(record, &[0]);
    for page in &case.pages {
        for (i, line) in page.bytes.chunks_exact(LINE).enumerate().filter(|(_, line)| *line != [0; LINE]) {
            put(record, &[page.address + (i * LINE) as u32]);
            record.extend_from_slice(line);
        }
    }
    let lines = (record.len() - count - 4) / (4 + LINE);
    record[count..][..4].copy_from_slice(&(lines as u32).to_le_bytes());
}

/// Writes what follows the final state.
fn save_sections(reports: &str, case: &Case, record: &mut Vec<u8>) {
    if reports.contains("accesses") {
        put(record, &[ACCESSES, case.accesses.len() as u32]);
        put(record, &case.accesses);
    }
    match case.cycles {
        _ if !reports.contains("cycles") => {}
        Cycles::Total(total) => put(record, &[CYCLES, 1, total]),
        Cycles::ByType { n, s, i } => put(record, &[CYCLES, 3, n, s, i]),
    }
    if !case.unknown.is_empty() {
        let mut text = Vec::new();
        put_text(&mut text, &case.unknown);
        put(record, &[UNKNOWN, text.len() as u32 / 4]);
        record.extend(text);
    }
}

/// Reads the next batch. Returns false at the end of the input.
fn receive(io: &mut Io, input: &mut dyn Read) -> io::Result<bool> {
    let mut size = [0; 4];
    if input.read_exact(&mut size).is_err() {
        return Ok(false);
    }
    input.read_exact(io.batch.get_mut(..word(&size, 0) as usize).ok_or(io::ErrorKind::InvalidData)?)?;
    io.left = word(&io.batch, 0);
    io.next = 16 + padded(word(&io.batch, 3));
    Ok(true)
}

/// Answers cases until the input ends, starting with the rest of a batch that a crash cut short.
fn serve(
    io: &mut Io,
    input: &mut dyn Read,
    output: &mut dyn Write,
    watched: bool,
    reports: &str,
    run: &mut dyn FnMut(&mut Case) -> Outcome,
) -> io::Result<()> {
    let (mut pages, mut record, mut last) = (Vec::new(), Vec::new(), None);
    while io.left > 0 || receive(io, input)? {
        let head = Head::read(&io.batch);
        io.send_text(REPORTS, &[], &head.reports());
        // Unwatched, the first case without an answer is all that tells armdiff which one crashed.
        let careful = !watched || word(&io.batch, 2) & 1 != 0;
        let mut flushed = Instant::now();
        while io.left > 0 {
            let bytes = &io.batch[io.next..];
            io.next += 4 + word(bytes, 0) as usize;
            io.left -= 1;
            let mut case = match load(&head, bytes, std::mem::take(&mut pages)) {
                Ok(case) => case,
                Err(why) => {
                    io.send_text(STATELESS, &[Outcome::Unsupported as u32], &why);
                    continue;
                }
            };
            let (start, size) = (word(bytes, 6), word(bytes, 7) as usize);
            let code = (head.cpu.clone(), bytes[24..32 + size].to_vec());
            case.new_code = last.as_ref() != Some(&code);
            last = (word(bytes, 1) & 1 == 0).then_some(code);
            io.cases = io.cases.wrapping_add(1);
            io.running.store(io.cases | 1 << 31, SeqCst);
            match run(&mut case) {
                outcome @ (Outcome::Timeout | Outcome::Crash | Outcome::Unsupported) => {
                    io.send_text(STATELESS, &[outcome as u32], &case.why)
                }
                outcome => {
                    lay(&mut case.pages, start, std::iter::repeat(0).take(size), false);
                    save(&head, &mut case, outcome, &mut record);
                    save_sections(reports, &case, &mut record);
                    io.send(STATE, &record);
                }
            }
            io.running.store(0, SeqCst);
            pages = case.pages;
            if careful || io.out_size >= FLUSH_BYTES || flushed.elapsed() >= Duration::from_millis(10) {
                io.flush(output)?;
                flushed = Instant::now();
            }
        }
        io.flush(output)?;
    }
    Ok(())
}

fn quoted(text: &str) -> String {
    let escape = |c: char| if c < ' ' || c == '"' || c == '\\' { format!("\\u{:04x}", c as u32) } else { c.into() };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Greets, and returns whether armdiff went over to binary batches.
fn greet(adapter: &Adapter, input: &mut dyn Read, output: &mut dyn Write) -> io::Result<bool> {
    let each = |words: &str, item: fn(&str) -> String| words.split_whitespace().map(item).collect::<Vec<_>>().join(",");
    let mut fields = vec!["\"binary\":1".to_string()];
    for (key, text) in [("name", adapter.name), ("version", adapter.version), ("ram", adapter.ram)] {
        fields.extend((!text.is_empty()).then(|| format!("\"{}\":{}", key, quoted(text))));
    }
    let Adapter { cpus, lacks, has, ignore, .. } = *adapter;
    for (key, words) in [("cpus", cpus), ("lacks", lacks), ("has", has), ("ignore", ignore)] {
        fields.extend((!words.is_empty()).then(|| format!("\"{}\":[{}]", key, each(words, quoted))));
    }
    fields.extend((adapter.runs > 0).then(|| format!("\"runs\":{}", adapter.runs)));
    let wish = |word: &str| format!("{}:{}", quoted(word.trim_start_matches('-')), !word.starts_with('-'));
    fields.push(format!("\"shapes\":{{{}}}", each(adapter.shapes, wish)));
    writeln!(output, "{{\"backend\":{{{}}}}}", fields.join(","))?;
    output.flush()?;
    let (mut line, mut byte) = (Vec::new(), [0]);
    while input.read_exact(&mut byte).is_ok() {
        if byte != *b"\n" {
            line.extend(byte);
        } else if std::mem::take(&mut line) == b"{\"binary\":1}" {
            return Ok(true);
        } else {
            writeln!(output, "{{\"error\":\"this adapter speaks binary batches, which need armdiff 0.2.0 or later\"}}")?;
            output.flush()?;
        }
    }
    Ok(false)
}

fn unwatched(output: &mut dyn Write, serve: Serve) -> io::Result<()> {
    // It is too large for the stack, and zeros are a valid Io.
    let io = unsafe { std::alloc::alloc_zeroed(std::alloc::Layout::new::<Io>()).cast::<Io>().as_mut() };
    serve(io.ok_or(io::ErrorKind::OutOfMemory)?, output, false)
}

#[cfg(not(unix))]
mod os {
    use super::*;

    pub(super) fn streams() -> io::Result<(io::Stdin, io::Stdout)> {
        Ok((io::stdin(), io::stdout()))
    }

    pub(super) fn supervise(_: &str, _: bool, output: &mut dyn Write, serve: Serve) -> io::Result<()> {
        unwatched(output, serve)
    }
}

#[cfg(unix)]
mod os {
    use super::*;
    use std::fs::File;
    use std::os::unix::io::{AsRawFd, FromRawFd};
    use std::os::unix::net::UnixStream;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{exit, ExitStatus};

    extern "C" {
        fn dup(from: i32) -> i32;
        fn dup2(from: i32, to: i32) -> i32;
        fn isatty(descriptor: i32) -> i32;
        fn fork() -> i32;
        fn waitpid(pid: i32, status: *mut i32, options: i32) -> i32;
        fn mmap(at: *mut u8, size: usize, protection: i32, flags: i32, file: i32, offset: isize) -> *mut u8;
    }
    const READ_WRITE: i32 = 3;
    const SHARED_ANONYMOUS: i32 = 1 | if cfg!(any(target_os = "linux", target_os = "android")) { 0x20 } else { 0x1000 };
    const NO_HANG: i32 = 1;
    const PANIC_STATUS: i32 = 101;

    /// Unbuffered, since a fork would lose what was read ahead. What the emulator prints goes to standard error.
    pub(super) fn streams() -> io::Result<(File, File)> {
        unsafe {
            if isatty(0) == 1 {
                eprintln!("This is an adapter. Try: armdiff doctor --target cmd:THIS-PROGRAM");
                exit(2);
            }
            let streams = (File::from_raw_fd(dup(0)), File::from_raw_fd(dup(1)));
            dup2(2, 1);
            io::stdout().flush().map(|_| streams)
        }
    }

    /// Passes on what a worker prints until it has ended. What the case that killed it printed is returned instead.
    fn watch(running: &AtomicU32, worker: i32, mut log: UnixStream) -> io::Result<(ExitStatus, String)> {
        let (mut words, mut shown, mut speaker, mut status, mut ended) = (Vec::new(), 0, 0, 0, false);
        let mut more = [0; MAX_TEXT / 2];
        log.set_read_timeout(Some(Duration::from_millis(100)))?;
        loop {
            let got = match log.read(&mut more) {
                Ok(0) => break,
                Ok(got) => got,
                Err(_) if ended => break,
                Err(_) => 0,
            };
            // A process that it has started may hold the socket open.
            if got == 0 && unsafe { waitpid(worker, &mut status, NO_HANG) } == worker {
                ended = true;
                continue;
            }
            let now = running.load(SeqCst);
            let stale = if now == speaker { (words.len() + got).saturating_sub(MAX_TEXT) } else { words.len() };
            if got == 0 || stale > 0 {
                io::stderr().write_all(&words[shown..])?;
                words.drain(..stale);
                shown = words.len();
            }
            words.extend(&more[..got]);
            speaker = now;
        }
        if !ended {
            unsafe { waitpid(worker, &mut status, 0) };
        }
        if speaker == 0 || running.load(SeqCst) != speaker {
            io::stderr().write_all(&std::mem::take(&mut words)[shown..])?;
        }
        Ok((ExitStatus::from_raw(status), String::from_utf8_lossy(&words).trim().into()))
    }

    fn ending(name: &str, status: ExitStatus, words: &str) -> String {
        let bus = if cfg!(target_os = "linux") { 7 } else { 10 };
        let names = [(4, "ILL"), (5, "TRAP"), (6, "ABRT"), (bus, "BUS"), (8, "FPE"), (9, "KILL"), (11, "SEGV")];
        let how = match (status.signal(), names.iter().find(|(number, _)| Some(*number) == status.signal())) {
            (_, Some((_, signal))) => format!("was ended by SIG{}", signal),
            (Some(number), _) => format!("was ended by SIG{}", number),
            _ => format!("exited with status {}", status.code().unwrap_or(0)),
        };
        let colon = if words.is_empty() { "" } else { ": " };
        format!("{} {}{}{}", if name.is_empty() { "it" } else { name }, how, colon, words)
    }

    /// Cases run in a fork of this process, so that after a crash the next one finds the emulator ready.
    pub(super) fn supervise(name: &str, forks: bool, output: &mut dyn Write, serve: Serve) -> io::Result<()> {
        let shared = unsafe { mmap(std::ptr::null_mut(), std::mem::size_of::<Io>(), READ_WRITE, SHARED_ANONYMOUS, -1, 0) };
        if !forks || shared as isize == -1 {
            return unwatched(output, serve);
        }
        let shared = shared.cast::<Io>();
        loop {
            let (log, workers_end) = UnixStream::pair()?;
            let worker = unsafe { fork() };
            if worker < 0 {
                return Err(io::Error::last_os_error());
            }
            if worker == 0 {
                unsafe { (dup2(workers_end.as_raw_fd(), 1), dup2(workers_end.as_raw_fd(), 2)) };
                // A panic must not unwind into the caller, whose values the other process still owns.
                let work = std::panic::AssertUnwindSafe(|| serve(unsafe { &mut *shared }, output, true));
                exit(std::panic::catch_unwind(work).map_or(PANIC_STATUS, |result| result.is_err() as i32));
            }
            drop(workers_end);
            let (status, words) = watch(unsafe { &(*shared).running }, worker, log)?;
            // The worker has ended, so this is the only user again.
            let io = unsafe { &mut *shared };
            let ending = ending(name, status, &words);
            match io.running.swap(0, SeqCst) {
                0 if status.success() => return Ok(()),
                0 => return Err(io::Error::new(io::ErrorKind::Other, ending)),
                _ => io.send_text(STATELESS, &[Outcome::Crash as u32], &ending),
            }
            io.flush(output)?;
        }
    }
}

/// For `Trace::access`: code, which a JIT can give as it translates.
pub const FETCH: u32 = 0x2000;

/// A log of a running program, for `armdiff trace`. It needs no adapter. Dropping it writes what is left.
///
/// ```ignore
/// let mut trace = armdiff::Trace::new(std::io::stdout(), "arm7tdmi")?;
/// trace.step(&r, cpsr, opcode)?; // before each instruction
/// ```
pub struct Trace<W: Write> {
    output: io::BufWriter<W>,
    r: [u32; 17],
    fp: Option<(u32, [u32; 64])>,
    record: Vec<u32>,
}

impl<W: Write> Trace<W> {
    pub fn new(output: W, cpu: &str) -> io::Result<Self> {
        Self::open(output, cpu, false)
    }

    /// Each step is a block of instructions, as a JIT runs them.
    pub fn by_blocks(output: W, cpu: &str) -> io::Result<Self> {
        Self::open(output, cpu, true)
    }

    /// The state before an instruction or a block: R0 to R15, the CPSR or xPSR, and the instruction or 0.
    pub fn step(&mut self, r: &[u32; 16], psr: u32, word: u32) -> io::Result<()> {
        self.step_with(r, psr, word, None, None)
    }

    /// The same with the SPSR, and with the FPSCR and the FP registers by words.
    pub fn step_with(&mut self, r: &[u32; 16], psr: u32, word: u32, spsr: Option<u32>, fp: Option<(u32, &[u32])>) -> io::Result<()> {
        self.record.push(0);
        for (n, &value) in r.iter().chain([&psr]).enumerate() {
            if std::mem::replace(&mut self.r[n], value) != value {
                self.add(0, n, value);
            }
        }
        if let Some(spsr) = spsr {
            self.add(0, 17, spsr);
        }
        if word != 0 {
            self.add(0, 18, word);
        }
        if let Some((fpscr, s)) = fp {
            self.add_fp(fpscr, s);
        }
        self.write()
    }

    /// An access of 1, 2 or 4 bytes that the CPU has made since the last step. Give all reads or none, and so with writes.
    pub fn access(&mut self, flags: u32, address: u32, size: u32, value: u32) -> io::Result<()> {
        self.record.extend([1 << 31 | flags & (WRITE | FETCH) | size, address, value]);
        self.write()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    fn open(output: W, cpu: &str, blocks: bool) -> io::Result<Self> {
        let mut header = [b"ARMDIFFT\x01\0\0\0", &[blocks as u8, 0, 0, 0][..], cpu.as_bytes()].concat();
        header.resize(64, 0);
        let mut output = io::BufWriter::with_capacity(1 << 16, output);
        output.write_all(&header)?;
        Ok(Trace { output, r: [0; 17], fp: None, record: Vec::new() })
    }

    /// Adds a word, and its bit in the mask that lies at `mask`.
    fn add(&mut self, mask: usize, bit: usize, value: u32) {
        self.record[mask] |= 1 << bit;
        self.record.push(value);
    }

    fn add_fp(&mut self, fpscr: u32, s: &[u32]) {
        let (start, is_first) = (self.record.len(), self.fp.is_none());
        let (last_fpscr, mut last) = self.fp.unwrap_or((0, [0; 64]));
        self.record.extend([fpscr, 0, 0]);
        for (n, &value) in s.iter().take(64).enumerate() {
            if std::mem::replace(&mut last[n], value) != value || is_first {
                self.add(start + 1 + n / 32, n % 32, value);
            }
        }
        if !is_first && self.record.len() == start + 3 && fpscr == last_fpscr {
            return self.record.truncate(start);
        }
        self.record[0] |= 1 << 19;
        self.fp = Some((fpscr, last));
    }

    fn write(&mut self) -> io::Result<()> {
        let output = &mut self.output;
        self.record.drain(..).try_for_each(|word| output.write_all(&word.to_le_bytes()))
    }
}
