//! A file that Java reads for us, from any of Hadoop's file systems.

use std::io;
use std::ops::Range;

use colfold::{Bytes, Source};
use jni::errors::{Error as JniError, Result as JniResult};
use jni::objects::{JByteArray, JObject, JObjectArray, JString};
use jni::refs::Global;
use jni::{Env, JavaVM, jni_sig, jni_str};

/// A `colfold.spark.HadoopFile`.
pub struct HadoopSource {
    vm: JavaVM,
    file: Global<JObject<'static>>,
    size: u64,
}

impl HadoopSource {
    /// One of an array of files, and its name.
    pub fn new(env: &mut Env, files: &JObjectArray, at: usize) -> JniResult<(String, Self)> {
        env.with_local_frame(4, |env| {
            let file = files.get_element(env, at)?;
            let name = env.call_method(&file, jni_str!("name"), jni_sig!(() -> JString), &[])?;
            let name = env.cast_local::<JString>(name.l()?)?.try_to_string(env)?;
            let size = env.call_method(&file, jni_str!("size"), jni_sig!("()J"), &[])?.j()? as u64;
            let (vm, file) = (env.get_java_vm()?, env.new_global_ref(&file)?);
            Ok((name, HadoopSource { vm, file, size }))
        })
    }
}

impl Source for HadoopSource {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        let length = i32::try_from(range.end - range.start).map_err(io::Error::other)?;
        let read = |env: &mut Env| {
            let arguments = [(range.start as i64).into(), length.into()];
            let bytes =
                env.call_method(&self.file, jni_str!("read"), jni_sig!("(JI)[B"), &arguments);
            env.exception_catch()?;
            let bytes = env.cast_local::<JByteArray>(bytes?.l()?)?;
            env.convert_byte_array(&bytes)
        };
        // A thread that stayed attached would keep the JVM from ending.
        match self.vm.attach_current_thread_for_scope(read) {
            Ok(bytes) => Ok(bytes.into()),
            Err(JniError::CaughtJavaException { name, msg, .. }) => {
                Err(io::Error::other(format!("{name}: {msg}")))
            }
            Err(other) => Err(io::Error::other(other)),
        }
    }
}
