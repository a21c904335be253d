import { render } from 'preact';
import { Page } from './page.tsx';

const byId = (id: string) => document.getElementById(id) as HTMLElement;

render(<Page initial={JSON.parse(byId('report').textContent)} />, byId('page'));
