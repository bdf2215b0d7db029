       IDENTIFICATION DIVISION.
       PROGRAM-ID. LU61PURG.
      *================================================================
      * Transaction LU6P deletes old request ids, and starts itself
      * again in an hour. It has never been compiled on z/OS or run in
      * CICS. A condition that it does not expect abends it.
      *================================================================
       DATA DIVISION.
       WORKING-STORAGE SECTION.
           COPY LU61SITE.
           COPY LU61IDS.
      * An id outlives its promised age by a day, which covers a change
      * of the local time and a request that was long on its way.
       01  MARGIN-SECONDS          PIC S9(9) COMP-5 VALUE 86400.
       01  PAUSE-SECONDS           PIC S9(9) COMP-5 VALUE 3600.
       01  OLDEST-KEPT             PIC S9(15) COMP-3.
       01  CICS-RESP               PIC S9(9) COMP-5.
       01  FILLER                  PIC X.
           88  RECORD-IS-OLD       VALUE 'Y'.
           88  RECORD-IS-KEPT      VALUE 'N'.

       PROCEDURE DIVISION.
       MAIN-LINE.
      *    Only one start waits, however often an operator runs LU6P.
           EXEC CICS CANCEL REQID('LU61PURG') RESP(CICS-RESP) END-EXEC
           EXEC CICS START TRANSID('LU6P') REQID('LU61PURG')
               AFTER SECONDS(PAUSE-SECONDS)
           END-EXEC
           EXEC CICS ASKTIME ABSTIME(OLDEST-KEPT) END-EXEC
           COMPUTE OLDEST-KEPT =
               OLDEST-KEPT - (KEEP-SECONDS + MARGIN-SECONDS) * 1000
           MOVE LOW-VALUES TO ID-RIDFLD
           PERFORM FIND-OLD-RECORD
           PERFORM UNTIL RECORD-IS-KEPT
               PERFORM DELETE-RECORD
               PERFORM FIND-OLD-RECORD
           END-PERFORM
           EXEC CICS RETURN END-EXEC
           GOBACK.

      * The browse ends before each update, or the task could deadlock.
       FIND-OLD-RECORD.
           SET RECORD-IS-KEPT TO TRUE
           EXEC CICS STARTBR FILE(ID-FILE) RIDFLD(ID-RIDFLD) GTEQ
               RESP(CICS-RESP)
           END-EXEC
           PERFORM JUDGE-RESP
           IF CICS-RESP = DFHRESP(NORMAL)
               PERFORM UNTIL RECORD-IS-OLD
                   OR CICS-RESP NOT = DFHRESP(NORMAL)
                   MOVE LENGTH OF ID-RECORD TO ID-LENGTH
                   EXEC CICS READNEXT FILE(ID-FILE) RIDFLD(ID-RIDFLD)
                       INTO(ID-RECORD) LENGTH(ID-LENGTH) RESP(CICS-RESP)
                   END-EXEC
                   PERFORM JUDGE-RECORD
               END-PERFORM
               EXEC CICS ENDBR FILE(ID-FILE) END-EXEC
           END-IF.

      * A new attempt may have renewed the record since the browse.
       DELETE-RECORD.
           MOVE LENGTH OF ID-RECORD TO ID-LENGTH
           EXEC CICS READ FILE(ID-FILE) UPDATE
               INTO(ID-RECORD) LENGTH(ID-LENGTH)
               RIDFLD(ID-RIDFLD) KEYLENGTH(ID-KEYLENGTH) RESP(CICS-RESP)
           END-EXEC
           PERFORM JUDGE-RECORD
           IF RECORD-IS-OLD
               EXEC CICS DELETE FILE(ID-FILE) END-EXEC
           END-IF
           EXEC CICS SYNCPOINT END-EXEC.

      * The record that the file was loaded with is shorter, and stays.
       JUDGE-RECORD.
           PERFORM JUDGE-RESP
           SET RECORD-IS-KEPT TO TRUE
           IF CICS-RESP = DFHRESP(NORMAL)
               AND ID-LENGTH >= LENGTH OF ID-HEAD
               IF ID-TIME < OLDEST-KEPT
                   SET RECORD-IS-OLD TO TRUE
               END-IF
           END-IF.

       JUDGE-RESP.
           IF CICS-RESP NOT = DFHRESP(NORMAL)
               AND CICS-RESP NOT = DFHRESP(NOTFND)
               AND CICS-RESP NOT = DFHRESP(ENDFILE)
               EXEC CICS ABEND ABCODE('LU6P') END-EXEC
           END-IF.
