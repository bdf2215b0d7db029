      * A site's settings. After a change, compile both programs again.
      *
      * For how long a request id is kept: 7 days.
       01  KEEP-SECONDS            PIC S9(9) COMP-5 VALUE 604800.
      *
      * What the gateway may use. All else is refused with NOTAUTH.
      * An entry is a kind in 8 columns and then a name. A name that
      * ends in * stands for all that begin so. The kinds are:
      *     PROGRAM  link to it
      *     READ     read and browse the file
      *     FILE     also write, rewrite and delete its records
      *     TSQUEUE  write, read and delete the queue
      *     TDQUEUE  write and read the queue
      *     START    start the transaction
       01  ALLOW-LIST.
           05  FILLER PIC X(24) VALUE 'PROGRAM EXAMPLE'.
           05  FILLER PIC X(24) VALUE 'READ    EXAMPLE'.
           05  FILLER PIC X(24) VALUE 'TSQUEUE EXAMPLE.*'.
