package colfold.spark;

/** A failure of colfold, such as a damaged file or an option that makes no sense. */
public final class ColfoldException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** The native library calls this too. */
  public ColfoldException(String message) {
    super(message);
  }

  ColfoldException(String message, Throwable cause) {
    super(message + ": " + cause, cause);
  }
}
