import { serveSite } from './site.js';

const { url } = await serveSite();
console.log(`The playground is at ${url} until you press Ctrl-C. Its files are in apps/playground/dist.`);
