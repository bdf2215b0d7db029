// Given to the simulator, so that its CICS runs the same program as its IMS.
export { IVTNO as default } from '../src/simulator/programs/phone-book.js';
