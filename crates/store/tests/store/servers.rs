//! Servers on loopback: moto as S3, behind a proxy that can misbehave, and a web server.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

pub struct Request {
    /// The request line and the headers.
    pub head: String,
    body: Vec<u8>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    fn read(stream: &TcpStream) -> io::Result<Request> {
        let mut stream = BufReader::new(stream);
        let mut request = Request { head: String::new(), body: Vec::new() };
        while !request.head.ends_with("\r\n\r\n") {
            if stream.read_line(&mut request.head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        request.body = vec![0; request.header("content-length").map_or(0, |n| n.parse().unwrap())];
        stream.read_exact(&mut request.body)?;
        Ok(request)
    }

    fn send(&self, address: SocketAddr) -> Vec<u8> {
        let mut stream = TcpStream::connect(address).unwrap();
        write!(stream, "{}\r\nConnection: close\r\n\r\n", self.head.trim_end()).unwrap();
        stream.write_all(&self.body).unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).unwrap();
        response
    }
}

/// Answers one request on each connection, and gives the server's URL.
pub fn serve(answer: impl Fn(Request) -> Vec<u8> + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let answer = Arc::new(answer);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let answer = answer.clone();
            std::thread::spawn(move || {
                stream.write_all(&answer(Request::read(&stream.try_clone()?)?))
            });
        }
    });
    url
}

pub fn response(status: &str, headers: &str, length: usize, body: &[u8]) -> Vec<u8> {
    let head = format!(
        "HTTP/1.1 {status}\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n"
    );
    [head.as_bytes(), body].concat()
}

struct Moto {
    process: Child,
    address: SocketAddr,
}

impl Moto {
    /// One server for the tests that overlap, which the last of them stops.
    fn shared() -> Arc<Moto> {
        static RUNNING: Mutex<Weak<Moto>> = Mutex::new(Weak::new());
        let mut running = RUNNING.lock().unwrap();
        let moto = running.upgrade().unwrap_or_else(|| Arc::new(Moto::start()));
        *running = Arc::downgrade(&moto);
        moto
    }

    fn start() -> Moto {
        let mut command = Command::new("moto_server");
        command.args(["-H", "127.0.0.1", "-p", "0"]).env("AWS_EC2_METADATA_DISABLED", "true");
        let started = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut process = started.expect("moto_server must be on PATH");
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address = log.find_map(|line| line.split_once("Running on http://")?.1.parse().ok());
        std::thread::spawn(move || log.count());
        Moto { process, address: address.expect("moto_server stopped before it listened") }
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// A 503.
    Unavailable,
    /// The connection closes with no answer.
    Dropped,
    /// The connection closes halfway through the answer's body.
    CutShort,
}

type Faults = Box<dyn FnMut(&Request) -> Option<Fault> + Send>;

/// A bucket of its own, reached through a proxy of its own.
pub struct Bucket {
    moto: Arc<Moto>,
    name: String,
    endpoint: String,
    faults: Arc<Mutex<Faults>>,
    /// The size of each answer that moto gave.
    answers: Arc<Mutex<Vec<usize>>>,
}

impl Bucket {
    /// `None` if moto is not installed.
    pub fn new() -> Bucket {
        static BUCKETS: AtomicUsize = AtomicUsize::new(0);
        let moto = Moto::shared();
        let faults: Arc<Mutex<Faults>> = Arc::new(Mutex::new(Box::new(|_| None)));
        let answers: Arc<Mutex<Vec<usize>>> = Arc::default();
        let (address, plan, log) = (moto.address, faults.clone(), answers.clone());
        let endpoint = serve(move |request| {
            let fault = plan.lock().unwrap()(&request);
            let mut answer = match fault {
                Some(Fault::Unavailable) => return response("503 Slow Down", "", 0, b""),
                Some(Fault::Dropped) => return Vec::new(),
                _ => request.send(address),
            };
            log.lock().unwrap().push(answer.len());
            if fault == Some(Fault::CutShort) {
                let body = answer.windows(4).position(|end| end == b"\r\n\r\n").unwrap() + 4;
                answer.truncate(body + (answer.len() - body) / 2);
            }
            answer
        });
        let name = format!("bucket-{}", BUCKETS.fetch_add(1, Relaxed));
        let bucket = Bucket { moto, name, endpoint, faults, answers };
        assert!(bucket.ask("PUT", "").starts_with("HTTP/1.1 200"));
        bucket
    }

    pub fn url(&self, key: &str) -> String {
        format!("s3://{}/{key}", self.name)
    }

    /// `object_store`'s settings, and in upper case the environment's.
    pub fn settings(&self) -> [(&str, &str); 4] {
        [
            ("aws_endpoint_url", &self.endpoint),
            ("aws_region", "us-east-1"),
            ("aws_access_key_id", "test"),
            ("aws_secret_access_key", "test"),
        ]
    }

    pub fn inject(&self, faults: impl FnMut(&Request) -> Option<Fault> + Send + 'static) {
        *self.faults.lock().unwrap() = Box::new(faults);
    }

    /// The requests that reached the server since the last call, and the bytes of its answers.
    pub fn take_traffic(&self) -> (usize, usize) {
        let answers = std::mem::take(&mut *self.answers.lock().unwrap());
        (answers.len(), answers.iter().sum())
    }

    /// Whether the bucket has neither an object nor an unfinished upload.
    pub fn is_empty(&self) -> bool {
        let (objects, uploads) = (self.ask("GET", ""), self.ask("GET", "?uploads"));
        assert!(objects.starts_with("HTTP/1.1 200") && uploads.starts_with("HTTP/1.1 200"));
        !objects.contains("<Key>") && !uploads.contains("<Key>")
    }

    /// Makes an empty object, without the proxy and with no check of the key.
    pub fn put_empty(&self, key: &str) {
        assert!(self.ask("PUT", &format!("/{key}")).starts_with("HTTP/1.1 200"));
    }

    /// The rest of each key that starts as `url` does.
    #[allow(dead_code, reason = "the tests of tables use it")]
    pub fn keys_below(&self, url: &str) -> Vec<String> {
        let prefix = url.strip_prefix(&self.url("")).unwrap();
        let listing = self.ask("GET", &format!("?prefix={prefix}"));
        let keys = listing.split("<Key>").skip(1).filter_map(|rest| rest.split_once("</Key>"));
        keys.map(|(key, _)| key[prefix.len()..].to_owned()).collect()
    }

    fn ask(&self, method: &str, query: &str) -> String {
        let (name, address) = (&self.name, self.moto.address);
        let head =
            format!("{method} /{name}{query} HTTP/1.1\r\nHost: {address}\r\nContent-Length: 0");
        String::from_utf8(Request { head, body: Vec::new() }.send(address)).unwrap()
    }
}
