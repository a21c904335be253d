export { type CallSite, callSite, formatSite } from './call-site.ts';
export { capture } from './capture.ts';
export { classDefinition, classDirectory } from './class-directory.ts';
export type { Captured, PackageRef } from './format.ts';
export { setPackageRoots } from './origins.ts';
export { revive } from './revive.ts';
export { type Traits, traitsOf } from './traits.ts';
export { provide, TRAVEL } from './travel.ts';
export { userFrameOf } from './user-frame.ts';
