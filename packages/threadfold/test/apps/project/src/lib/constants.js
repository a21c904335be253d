export const ZONE = 'America/New_York';
export const LONGEST_NAME = 5;
