//LU61DEF  JOB (ACCOUNT),'LU61 DEFINE',CLASS=A,MSGCLASS=H,REGION=0M
//* Makes the file of request ids, and adds the group LU61WEB to the
//* CSD. This job has never been run. Change the job card, these
//* names, and LU61.IDS here and in the member LU61CSD.
//         SET SRC=LU61.SOURCE
//         SET CICS=CICSTS.CICS
//         SET CSD=CICSTS.DFHCSD
//*
//* A record is 125 bytes and its reply. LOG(UNDO) is what makes the
//* file recoverable under RLS. One record is loaded, since VSAM
//* cannot update an empty file.
//IDS      EXEC PGM=IDCAMS
//SYSPRINT DD SYSOUT=*
//FIRST    DD *
*FIRST
/*
//SYSIN    DD *
  DEFINE CLUSTER (NAME(LU61.IDS) INDEXED KEYS(64 0) -
         RECORDSIZE(1000 32125) CYLINDERS(100 100) -
         FREESPACE(20 20) SHAREOPTIONS(2 3) LOG(UNDO))
  IF LASTCC = 0 THEN REPRO INFILE(FIRST) OUTDATASET(LU61.IDS)
/*
//CSD      EXEC PGM=DFHCSDUP,COND=(4,LT)
//STEPLIB  DD DISP=SHR,DSN=&CICS..SDFHLOAD
//DFHCSD   DD DISP=SHR,DSN=&CSD
//SYSPRINT DD SYSOUT=*
//SYSIN    DD DISP=SHR,DSN=&SRC(LU61CSD)
