export const DRAWN = {};
